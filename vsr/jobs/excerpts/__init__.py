"""A job on a few excerpts of its input, for a preview or a forecast."""
