"""Where a robot and its peers are."""
