"""What is worked out with knowledge of the whole fleet: before a run, or to judge one."""
