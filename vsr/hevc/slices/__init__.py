"""Slice data: CABAC and the coding tree."""
