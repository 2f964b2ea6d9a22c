"""From a piece's pictures to enlarged ones."""
