"""Every compiled loop of the maths: an optional back end for a CPU."""
