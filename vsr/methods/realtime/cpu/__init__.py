"""Compiled loops of `realtime`."""
