"""A whole video in resumable pieces, shared among devices and processes."""
