"""Keeping a method within the memory and the range of its device."""
