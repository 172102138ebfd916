"""The floor that messaging sets: the baseline's exchange, with raw bytes taken inside the tick."""

import sys
import time

import rclpy
from rclpy.qos import qos_profile_sensor_data as qos
from std_msgs.msg import Float64MultiArray

from distopt_ros.ros.messaging.float_arrays import pack


def main(index: int, size: int, rate: int) -> None:
    rclpy.init()
    node = rclpy.create_node(f"plain{index}")
    publisher = node.create_publisher(Float64MultiArray, f"/plain{index}", qos)
    peers = [
        node.create_subscription(Float64MultiArray, f"/plain{peer % size}", lambda _: None, qos)
        for peer in (index - 1, index + 1)
    ]
    due, message = time.monotonic(), pack([1.0] * 12)
    while True:
        for peer in peers:
            while peer.handle.take_message(Float64MultiArray, True):
                pass
        publisher.publish(message)
        due = max(due + 1 / rate, time.monotonic())
        time.sleep(max(due - time.monotonic(), 0.0))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
