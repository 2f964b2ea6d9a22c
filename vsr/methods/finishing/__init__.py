"""Small learned stages that can follow any method: chroma, and a crisp look."""

from vsr.methods.finishing.chroma import ChromaRestorer
from vsr.methods.finishing.same_size import SameSizeStage
from vsr.methods.finishing.sharpener import Sharpener

__all__ = ["ChromaRestorer", "SameSizeStage", "Sharpener"]
