"""An agent without I/O. Time and messages go in; messages, commands and log lines come out.

Nothing here imports ROS or reads a clock, and all randomness follows from one seed. A node wraps
`Agents` of one, and the simulator `Agents` of the whole fleet.
"""
