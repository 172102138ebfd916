"""What a user gets from a run: the Result, its folder, and the live display."""
