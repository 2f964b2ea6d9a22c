"""The recurrent model: `fast` runs forwards only, `quality` also looks ahead."""

from vsr.methods.recurrent.method import BidirectionalRecurrent, Recurrent

__all__ = ["BidirectionalRecurrent", "Recurrent"]
