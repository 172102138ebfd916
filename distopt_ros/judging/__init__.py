"""Compares a run with the true optimum. The simulator and the monitor share all of this."""
