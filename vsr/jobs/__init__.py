"""From an input file to an output file: options, pieces, workers and resuming."""
