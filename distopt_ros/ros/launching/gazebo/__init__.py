"""Gazebo for a run: the files that describe its world, and the programs that go with it."""
