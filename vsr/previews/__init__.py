"""The page that compares models and looks on a few moments of a video."""
