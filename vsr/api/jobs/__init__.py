"""The parts of the public functions that need torch."""
