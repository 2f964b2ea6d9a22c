"""The compiled loop of the registration."""
