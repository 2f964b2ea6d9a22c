"""The parameter sets and the slice header."""
