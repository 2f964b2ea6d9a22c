"""Small learned stages that can follow any method: chroma, and a crisp look."""

from vsr.methods.finishing.chroma import ChromaRestorer

__all__ = ["ChromaRestorer"]
