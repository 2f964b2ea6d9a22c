"""From names and `conf/` to methods, degradations and weights."""
