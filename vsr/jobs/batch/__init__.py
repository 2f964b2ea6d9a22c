"""Many inputs, one job after another."""
