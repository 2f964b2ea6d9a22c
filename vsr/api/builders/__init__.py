"""From a training config to a task and its data."""
