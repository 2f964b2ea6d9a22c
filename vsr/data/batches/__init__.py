"""From scenes to training batches."""
