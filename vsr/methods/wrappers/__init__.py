"""Methods that are built around another method."""
