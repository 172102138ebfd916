"""The fixed-rate loop, and the process that it runs in."""
