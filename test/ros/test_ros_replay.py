"""A node adds nothing to its agent: the same inputs give the same outputs without ROS."""

import json
from collections import Counter, defaultdict

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from geometry_msgs.msg import Twist
from std_msgs.msg import Bool, String

import recording
from ros_support import until
from support import robots

NAMES = ["a0", "a1", "a2"]


def drive_a_fleet(ros, folder):
    """Returns its log, and the states and commands that a subscriber outside it has heard."""
    events = [
        {"at": 1, "order": {"goto": [1, 0]}},
        {"at": 3, "kill": "a1"},
        {"at": 4, "start": "a1"},
    ]
    offsets = [[0, -1], [0, 0], [0, 1]]
    scenario = robots([[*offset, 0] for offset in offsets], offsets, events=events, rate=25)
    scenario |= {"duration": 0, "network": {"loss": 0.1}, "plugins": [recording.__file__]}
    ros.environment["DISTOPT_RECORDING"] = str(folder)
    states = [ros.listen(f"/{name}/state") for name in NAMES]
    commands = [ros.listen(f"/{name}/cmd_vel", Twist) for name in NAMES]
    run = ros.start(scenario, "--only", ",".join([*NAMES, "simulator"]))
    until(lambda: run.output.count("order 1:") == 4, "the restarted agent to follow the order")

    graphs = ros.node.create_publisher(String, "/topology", 1)
    orders = ros.node.create_publisher(String, "/a2/order", 1)
    until(lambda: graphs.get_subscription_count() >= 3 and orders.get_subscription_count())
    graphs.publish(String(data="path"))
    until(lambda: run.output.count("it has taken a new graph") == 3, "the new graph")
    holds = ros.node.create_publisher(Bool, "/hold", 1)
    until(lambda: holds.get_subscription_count() >= 3)
    holds.publish(Bool(data=True))
    until(lambda: "the robot is held: by order" in run.output, "the hold")
    holds.publish(Bool(data=False))
    orders.publish(String(data="{goto: [1.5, 0]}"))
    ros.agree(NAMES, [1.5, 0])
    until(lambda: all(any(each.linear.x for each in heard.copy()) for heard in commands))
    heard = [[each.copy() for each in kind] for kind in (states, commands)]
    run.interrupt()
    return run.output, *heard


@pytest.mark.slow
def test_the_inputs_of_real_nodes_give_the_same_outputs_in_one_process(ros, tmp_path):
    (folder := tmp_path / "calls").mkdir()
    log, states, commands = drive_a_fleet(ros, folder)

    calls, lines, sent, driven = Counter(), Counter(), defaultdict(set), defaultdict(set)
    for path in folder.iterdir():
        for agents, name, then, now in recording.replay(path):
            assert json.dumps(now) == json.dumps(then), (path.name, name, calls)
            calls[name] += 1
            lines.update(agents.log)
            agents.log.clear()
            if name == "encode":
                sent[agents.each[0].number].add(tuple(now[0]))
            elif name == "drive":
                ((_, (command, *_)),) = now["dict"]
                velocity, turn = command["Command"]
                driven[agents.each[0].number].add((velocity["complex"][0], turn))

    assert len(list(folder.iterdir())) == 4
    assert (calls["give_order"], calls["add_stage"]) == (1, 3)
    assert calls["instruct"] >= 2
    assert sum(count for line, count in lines.items() if line.startswith("order 2:")) == 3
    assert all(log.count(line) == count for line, count in lines.items())
    for k in range(3):
        assert len(states[k]) > 25
        assert {tuple(state.data) for state in states[k]} <= sent[k]
        assert {(each.linear.x, each.angular.z) for each in commands[k]} <= driven[k]
