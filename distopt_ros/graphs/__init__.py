"""Communication graphs, their schedules, and their connectivity."""
