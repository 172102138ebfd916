"""The baseline: a node that only exchanges 12 numbers with two neighbours, the usual way."""

import sys

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data as qos
from std_msgs.msg import Float64MultiArray


def main(index: int, size: int) -> None:
    rclpy.init()
    node = rclpy.create_node(f"plain{index}")
    publisher = node.create_publisher(Float64MultiArray, f"/plain{index}", qos)
    heard: dict[int, Float64MultiArray] = {}
    for peer in ((index - 1) % size, (index + 1) % size):
        node.create_subscription(
            Float64MultiArray, f"/plain{peer}", lambda m, peer=peer: heard.update({peer: m}), qos
        )
    node.create_timer(0.01, lambda: publisher.publish(Float64MultiArray(data=[1.0] * 12)))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    executor.spin()


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
