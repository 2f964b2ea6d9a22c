"""Renamed arguments."""
