"""Scenario files: their schema, and how they become a fleet, its members and its events."""
