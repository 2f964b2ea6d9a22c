"""Finding interlacing and telecine, and making progressive frames of them."""
