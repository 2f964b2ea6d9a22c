"""Runs a job on a few moments of its input, for a preview or a forecast."""
