"""All that an agent does for its robot, without clock, socket or ROS."""
