"""Checks that a scenario can be solved, and chooses the gains that it leaves out."""
