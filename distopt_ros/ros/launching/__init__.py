"""Turns a scenario into processes, for `distopt run` and the launch files."""
