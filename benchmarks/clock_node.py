"""Publishes /clock at 1 kHz, as Gazebo does. The time stands still while the process is stopped."""

import time

import rclpy
from rosgraph_msgs.msg import Clock


def main() -> None:
    rclpy.init()
    publisher = rclpy.create_node("clock").create_publisher(Clock, "/clock", 1)
    message, due, milliseconds = Clock(), time.monotonic(), 1000
    while True:
        milliseconds += 1
        message.clock.sec, message.clock.nanosec = divmod(milliseconds * 10**6, 10**9)
        publisher.publish(message)
        due = max(due + 0.001, time.monotonic() - 0.05)
        time.sleep(max(due - time.monotonic(), 0.0))


if __name__ == "__main__":
    main()
