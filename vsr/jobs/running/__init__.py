"""A job's pieces shared among devices and processes, written, resumed and joined."""
