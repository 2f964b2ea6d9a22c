"""The recurrent model: `fast` runs forwards only, `quality` also looks ahead."""

from vsr.methods.recurrent.bidirectional import BidirectionalRecurrent
from vsr.methods.recurrent.method import Recurrent

__all__ = ["BidirectionalRecurrent", "Recurrent"]
