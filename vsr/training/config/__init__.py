"""A run's settings: composed, checked, recorded, and taken up again."""
