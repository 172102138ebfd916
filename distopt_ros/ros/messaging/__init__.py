"""The topics and parameters of the optimization."""
