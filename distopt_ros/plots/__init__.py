"""Draws the outcome of a run."""
