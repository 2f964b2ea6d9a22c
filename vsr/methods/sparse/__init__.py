"""Sparse coding on coupled dictionaries, and its relatives."""

from vsr.methods.sparse.aplus import AnchoredRegression
from vsr.methods.sparse.bilevel import Bilevel
from vsr.methods.sparse.lista import UnrolledCoding
from vsr.methods.sparse.scsr import SparseCoding
from vsr.methods.sparse.vsrgop import GroupCoding

__all__ = ["AnchoredRegression", "Bilevel", "GroupCoding", "SparseCoding", "UnrolledCoding"]
