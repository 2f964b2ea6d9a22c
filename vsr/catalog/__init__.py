"""From names to methods, weights, flows and degradations."""
