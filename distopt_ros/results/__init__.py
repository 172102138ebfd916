"""Judging a run and writing it down. The simulator and the monitor share all of this."""
