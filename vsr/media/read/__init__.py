"""From a file or a pipe to upright, progressive pictures."""
