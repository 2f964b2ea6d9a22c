"""True frames for training: cut from clips, filmed from photographs, or drawn."""
