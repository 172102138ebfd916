"""The topics and services of an agent's robot."""
