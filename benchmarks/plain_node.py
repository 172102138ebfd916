"""The baseline: a node that only exchanges 12 numbers with two neighbours, the usual way.

Arguments: its number, the fleet's size, the rate; optionally a real-time priority, and how many
such nodes share the process. The first of them prints a line at its first tick, and then its rate
and the 99th percentile of its lateness every five seconds.
"""

import os
import sys
import time

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data as qos
from std_msgs.msg import Float64MultiArray


def plain_node(index: int, size: int, rate: int, reports: bool) -> Node:
    node = rclpy.create_node(f"plain{index}")
    publisher = node.create_publisher(Float64MultiArray, f"/plain{index}", qos)
    heard: dict[int, Float64MultiArray] = {}
    for peer in ((index - 1) % size, (index + 1) % size):
        node.create_subscription(
            Float64MultiArray, f"/plain{peer}", lambda m, peer=peer: heard.update({peer: m}), qos
        )
    times: list[float] = []

    def tick() -> None:
        if reports:
            report()
        publisher.publish(Float64MultiArray(data=[1.0] * 12))

    def report() -> None:
        times.append(time.monotonic())
        if len(times) == 1:
            print("ticking", flush=True)
        elif (span := times[-1] - times[0]) > 5:
            # The timer keeps to a grid, and drops the ticks that it has missed.
            dues = (origin + ((each - origin) * rate // 1 + 1) / rate for each in times)
            late = sorted(each - due for each, due in zip(times[1:], dues, strict=False))
            print((len(times) - 1) / span, late[len(late) * 99 // 100], flush=True)
            del times[:-1]

    timer = node.create_timer(1 / rate, tick)
    origin = time.monotonic() + timer.time_until_next_call() / 1e9
    return node


def main(first: int, size: int, rate: int, priority: int = 0, count: int = 1) -> None:
    if priority:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    rclpy.init()
    executor = SingleThreadedExecutor()
    nodes = [plain_node(k, size, rate, k == first) for k in range(first, first + count)]
    for node in nodes:
        executor.add_node(node)
    executor.spin()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
