"""From a run's config to its task, its data and its trainer."""
