"""Compiled loops of the finishing stages."""
