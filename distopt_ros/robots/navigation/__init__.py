"""Where a robot is to go, and which way."""
