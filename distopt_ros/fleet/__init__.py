"""The plain data that describes a run: what all agents share, and what each keeps to itself."""
