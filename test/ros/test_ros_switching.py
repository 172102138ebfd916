"""Switching signals between real nodes."""

from collections import defaultdict
from itertools import cycle
from time import sleep

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from std_msgs.msg import String

from distopt_ros import load_scenario
from distopt_ros.agents.links import ON
from distopt_ros.agents.wire import Wire
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from ros_support import until
from support import miss, quadratics

RATE, DWELL = 25, 0.6


@pytest.mark.slow
def test_a_seed_gives_the_links_of_the_simulator_also_after_a_restart(ros):
    switching = {"graphs": ["complete", "star"], "sequence": "random", "links_up": 0.6}
    keys = {"switching": switching | {"dwell": DWELL}, "seed": 3, "rate": RATE, "duration": 0}
    scenario = quadratics([0, 3, 6, 9], events=[{"at": 3, "start": "a1"}], **keys)
    twin = Simulation(prepare(load_scenario(scenario, {"events": []})))
    wire, heard = Wire(twin.block), ros.listen("/a1/state")
    ros.start_agents(scenario)
    seen = defaultdict(list)  # by turn: the peers whose links a1 has had on, in each message

    def has_seen_enough():
        while heard:
            message = wire.decode((list(heard.popleft().data), ""), 1)
            if message.time and message.time % DWELL > 2 / RATE:
                on = {int(peer) for peer, row in message.links.items() if row[ON]}
                seen[int(message.time / DWELL)].append(on)
        return sum(turn * DWELL >= 3 for turn in seen) > 8

    until(has_seen_enough, "eight turns after the restart")
    is_same = {}
    for turn, sets in sorted(seen.items()):
        while twin.time < (turn + 0.9) * DWELL:
            twin.step()
        block = twin.block
        expected = set(block.peer[(block.owner == 1) & (block.link_payload[:, ON] > 0)].tolist())
        assert all(on >= expected for on in sets)  # a link stays on until it has been answered
        is_same[turn] = expected in sets
    assert any(is_same[turn] for turn in is_same if turn * DWELL < 3)
    assert sum(is_same[turn] for turn in is_same if turn * DWELL >= 3) >= 5
    ros.agree(scenario["agents"], 4.5)


@pytest.mark.slow
def test_graphs_on_the_topic_need_only_be_connected_together(ros):
    keys = {"graph": "path", "duration": 0, "rate": RATE, "link_timeout": 5}
    scenario = quadratics([0, 3, 6, 9], **keys)
    run = ros.start_agents(scenario)
    topic = ros.node.create_publisher(String, "/topology", 10)
    ros.agree(scenario["agents"], 4.5)
    until(lambda: topic.get_subscription_count() == 4)
    graphs = cycle(["{edges: [[a0, a1], [a2, a3]]}", "{edges: [[a1, a2]]}"])

    def switch():
        topic.publish(String(data=next(graphs)))
        sleep(0.2)

    until(lambda: switch() or run.output.count("it has taken a new graph") > 8, "new graphs")
    assert ros.set_parameter("a0", "cost", "{type: quadratic, center: 8}").successful
    names = scenario["agents"]
    until(lambda: switch() or all(miss(ros.estimate(name), 6.5) < 1e-2 for name in names))


_AVERAGING = """
from distopt_ros import Flow, register_algorithm

@register_algorithm("averaging")
class Averaging(Flow):
    takes_digraphs, uses_totals = True, False

    def start(self):
        return self.problem.solve(0 * self.problem.start(), self.problem.start())

    def step(self, state, near, time, dt):
        return state + 3 * dt * near.sum(near.weight * (near.heard - state[near.owner]))
"""


@pytest.mark.long
def test_a_flow_runs_on_a_directed_graph(ros, tmp_path):
    (plugin := tmp_path / "averaging.py").write_text(_AVERAGING)
    keys = {"plugins": [str(plugin)], "algorithm": "averaging", "rate": RATE, "duration": 0}
    scenario = quadratics([0, 3, 9], graph={"type": "ring", "directed": True}, **keys)
    ros.start_agents(scenario)
    ros.agree(scenario["agents"], 4, tolerance=2.5)  # late messages shift the mean
    until(lambda: miss(ros.estimate("a0"), ros.estimate("a2")) < 1e-4, "agreement")
