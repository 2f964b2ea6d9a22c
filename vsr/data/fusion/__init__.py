"""Several coded copies of one video, from files or made for training."""
