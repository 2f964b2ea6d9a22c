"""Turns names into objects through `conf/`, and runs whole jobs."""
