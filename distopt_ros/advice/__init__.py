"""What `distopt check` says about a prepared scenario. It may simulate to find out."""
