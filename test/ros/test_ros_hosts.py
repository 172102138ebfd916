"""Four hosts: network namespaces on a bridge, with real loss and a real partition."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from ros_support import until
from support import CENTRES, miss, quadratics

PRINT_ESTIMATES = """
import sys, rclpy
from std_msgs.msg import Float64MultiArray
rclpy.init()
node = rclpy.create_node("printer")
show = lambda message: print(list(message.data), flush=True)
node.create_subscription(Float64MultiArray, sys.argv[1], show, 1)
rclpy.spin(node)
"""


def ip(words, **options):
    subprocess.run(["ip", *words.split()], check=True, capture_output=True, timeout=30, **options)


@pytest.fixture
def hosts():
    """The namespaces' names. The bridge has one too, so nothing touches the machine's network."""
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    hub, *names = everyone = [f"distopt{os.getpid()}-{k}" for k in range(5)]
    try:
        try:
            for name in everyone:
                ip(f"netns add {name}")
            ip(f"-n {hub} link add air up type bridge mcast_snooping 0")
            ip(f"netns exec {hub} nft add table inet probe")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"may not make network namespaces here: {error.stderr.decode().strip()}")
        for k, name in enumerate(names):
            ip(f"-n {hub} link add port{k} type veth peer name eth0 netns {name}")
            ip(f"-n {hub} link set port{k} master air up")
            ip(f"-n {name} address add 10.77.0.{k + 1}/24 dev eth0")
            ip(f"-n {name} link set eth0 up")
            ip(f"-n {name} link set lo up")
            ip(f"-n {name} route add default dev eth0")
        yield names
    finally:
        for name in everyone:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True, timeout=30)


def filter_traffic(host, *rules):
    chain = "; ".join(["type filter hook input priority 0", *rules])
    text = f"flush ruleset\ntable inet air {{\nchain arriving {{ {chain}; }}\n}}\n"
    ip(f"netns exec {host} nft -f -", input=text.encode())


@pytest.mark.slow
def test_four_hosts_through_loss_and_a_partition(hosts, ros):
    ros.environment |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0"}
    loss = 'iifname "eth0" numgen random mod 100 < 20 drop'
    printers = []
    for k, host in enumerate(hosts):
        filter_traffic(host, loss)
        # With shared memory of its own, a host cannot go round the network.
        own_memory = ["sh", "-c", 'mount -t tmpfs none /dev/shm && exec "$@"', "sh"]
        inside = ["ip", "netns", "exec", host, *own_memory]
        scenario = quadratics(CENTRES[:4], duration=0, rate=50)
        ros.start(scenario, "--only", f"a{k}", "--discovery", "subnet", prefix=inside)
        printer = [sys.executable, "-c", PRINT_ESTIMATES, f"/a{k}/estimate"]
        printers.append(ros.spawn(*inside, *printer, FASTDDS_BUILTIN_TRANSPORTS="UDPv4"))

    def agree(rows):
        def there(k):
            lines = [line for line in printers[k].output.split("\n")[-3:] if line.endswith("]")]
            return lines and miss(json.loads(lines[-1]), CENTRES[rows].mean(axis=0)) < 1e-6

        until(lambda: all(map(there, rows)), f"the agents {rows} to agree")

    agree([0, 1, 2, 3])
    for k, host in enumerate(hosts):
        others = "10.77.0.3, 10.77.0.4" if k < 2 else "10.77.0.1, 10.77.0.2"
        filter_traffic(host, f"ip saddr {{ {others} }} drop", loss)
    agree([0, 1])
    agree([2, 3])
    for host in hosts:
        filter_traffic(host, loss)
    agree([0, 1, 2, 3])
    for printer in printers:
        printer.process.send_signal(signal.SIGKILL)
