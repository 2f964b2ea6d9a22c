"""What can be read off the frames: scene cuts, noise and blocking."""
