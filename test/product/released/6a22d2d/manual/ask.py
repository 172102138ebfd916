# ask.py
import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool, Float64MultiArray

rclpy.init()
node, latest = rclpy.create_node("ask"), {}
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_subscription(Bool, "/a/settled", lambda m: latest.update(settled=m.data), latched)
node.create_subscription(Float64MultiArray, "/a/estimate", lambda m: latest.update(x=m.data), 1)
center = node.create_publisher(Float64MultiArray, "/a/center", 1)


def print_answer():
    while not latest.get("settled"):
        rclpy.spin_once(node)
    latest.pop("x", None)  # wait for an estimate that comes after `settled`
    while "x" not in latest:
        rclpy.spin_once(node)
    print("settled at ({:.3f}, {:.3f})".format(*latest["x"]))


print_answer()
while latest["settled"]:  # until the agent has heard of the change
    center.publish(Float64MultiArray(data=[-6.0, 6.0]))
    rclpy.spin_once(node, timeout_sec=0.1)
print_answer()
