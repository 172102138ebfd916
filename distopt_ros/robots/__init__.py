"""Robots: how they are driven, how the built-in simulator moves them, and their Gazebo models."""
