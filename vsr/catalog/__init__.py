"""From names to methods, weights, flows and degradations, as `conf/` and `checkpoints/` hold them."""
