"""Footage on disk: finding it, the layouts of known data sets, and preparing one."""
