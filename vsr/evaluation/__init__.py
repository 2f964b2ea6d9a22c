"""Scoring methods against true frames."""
