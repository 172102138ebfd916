"""The whole fleet in one process, in virtual time, without ROS."""
