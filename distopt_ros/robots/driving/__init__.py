"""From a direction to a command that is within the limits and cannot lead to contact."""
