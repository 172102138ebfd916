"""The state message, and the fleet's clock."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from distopt_ros import load_scenario
from distopt_ros.agents import make_block
from distopt_ros.agents.wire import DROP_REASONS, BadMessageError, Wire
from distopt_ros.core.timebase import TimeBase
from distopt_ros.preparation.prepared import prepare
from support import FLOWS, quadratics


def agent(scenario, index):
    prepared = prepare(load_scenario(scenario))
    members, random = [prepared.members[index]], np.random.default_rng(index)
    return make_block(prepared.fleet, members, np.array([index]), random)


def test_the_documented_layout():
    block = agent(quadratics(), 1)
    block.tick(None, np.array([0.01]))
    numbers, _ = Wire(block).encode(2.5, 3)
    assert numbers[:6] == [2, block.fleet.fingerprint, 1, 2.5, 3, 2]
    assert numbers[7:9] == [4, 0]  # the estimate, after the sequence number


@pytest.mark.parametrize("algorithm", ["zgs", "tree_newton", "extra"])
def test_checksums_and_a_text_travel_beside_the_numbers(algorithm):
    sender, hearer = (agent(quadratics(algorithm=algorithm), k) for k in (1, 0))
    sender.tick(0.01, np.array([0.01]))
    plain = Wire(hearer).decode(Wire(sender).encode(0.01, 0), 1)
    message = Wire(hearer).decode(Wire(sender).encode(0.01, 0, (7.0, 8.0), "{}"), 1)
    assert message == plain._replace(checksums=(7.0, 8.0), text="{}")
    assert (plain.checksums, plain.text) == ((), "")
    assert (message.sums is not None) == (algorithm == "zgs")


def test_few_messages_of_a_flow_at_rest_carry_its_sums():
    block, lengths = agent(quadratics(), 1), []
    for tick in range(1, 601):
        block.tick(tick / 100, np.array([0.01]))
        lengths.append(len(Wire(block).encode(tick / 100, 0)[0]))
    assert sorted(Counter(lengths[-100:]).items()) == [(min(lengths), 95), (max(lengths), 5)]


@pytest.mark.parametrize(
    ("numbers", "reason"),
    [
        ([1.0], "wrong_version"),
        ([3.0, np.nan], "wrong_version"),
        ([1.0] * 500, "wrong_version"),
        ([], "wrong_length"),
        ([2.0], "wrong_length"),
        ([0.37, 5.0], "wrong_length"),
        ([np.inf] * 9, "not_finite"),
        ([0.0] * 9, "wrong_scenario"),
    ],
)
def test_another_version_is_told_apart_from_damage(numbers, reason):
    with pytest.raises(BadMessageError, match=reason):
        Wire(agent(quadratics(), 0)).decode((numbers, ""), 1)


@pytest.mark.parametrize("algorithm", [*FLOWS, "extra", "push_pull", "admm", "ftc_heavy_ball"])
def test_a_message_does_not_grow_with_the_fleet(algorithm):
    def length(size):
        block = agent(quadratics(np.arange(2 * size).reshape(-1, 2), algorithm=algorithm), 0)
        block.tick(None, np.array([0.01]))
        return len(Wire(block).encode(None, 0)[0])

    assert length(5) == length(40)


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "zisp_pi", "aip_pi", "extra"])
def test_spoilt_messages_are_refused_or_harmless(algorithm):
    sender, hearer = (agent(quadratics(algorithm=algorithm), k) for k in (1, 0))
    wire, random, outcomes = Wire(hearer), np.random.default_rng(0), Counter()
    sender.tick(0.01, np.array([0.01]))
    odd = [np.nan, np.inf, -1, 0, 0.5, 1, 2, 1e149, 1e308]
    for tick in range(3000):
        numbers = list(map(float, Wire(sender).encode(1.0, 0, (5.0,))[0]))
        for _ in range(random.integers(3)):
            numbers[random.integers(len(numbers))] = float(random.choice(odd))
        if random.random() < 0.2:
            numbers = (2 * numbers)[: random.integers(2 * len(numbers))]
        try:
            message = wire.decode((numbers, ""), 1)
        except BadMessageError as reason:
            outcomes[str(reason)] += 1
            continue
        outcomes["taken"] += 1
        with np.errstate(all="ignore"):
            wire.deliver(message)
            hearer.tick(tick / 100, np.array([0.01]))
        assert np.isfinite(hearer.estimate).all()
    assert set(outcomes) == {"taken", *DROP_REASONS}


@pytest.mark.parametrize(
    ("algorithm", "keys", "mixes"),
    [
        ("zgs", {"algorithm.gain": 3, "rate": 50, "network.loss": 0.1}, True),
        ("zgs", {"agents.a3.cost.weight": 2}, False),
        ("zgs", {"graph": "complete"}, False),
        ("extra", {"network.loss": 0.1}, True),
        ("extra", {"algorithm.step": 0.01}, False),
        ("admm", {"algorithm.penalty": 0.01}, False),
    ],
)
def test_machines_mix_only_where_the_optimum_is_safe(algorithm, keys, mixes):
    first = prepare(load_scenario(quadratics(algorithm=algorithm))).fleet
    pasted = quadratics(algorithm={"type": algorithm, **first.gains})
    assert (prepare(load_scenario(pasted, keys)).fleet.fingerprint == first.fingerprint) == mixes


def test_the_serialised_form_is_that_of_rclpy():
    serialization = pytest.importorskip("rclpy.serialization", reason="rclpy is not installed")
    from std_msgs.msg import Float64MultiArray, MultiArrayDimension

    from distopt_ros.ros.messaging.float_arrays import pack, unpack

    numbers = [1.5, -2.0, 1e300]
    message = serialization.deserialize_message(pack(numbers), Float64MultiArray)
    assert message == Float64MultiArray(data=numbers)
    assert unpack(serialization.serialize_message(message)) == numbers
    message.layout.dim = [MultiArrayDimension(label="x", size=3)]
    assert unpack(serialization.serialize_message(message)) == numbers
    assert unpack(pack(numbers)[:-9]) == unpack(b"nonsense") == []


def test_a_stall_in_mid_tick_does_not_put_the_clock_ahead():
    clock = TimeBase()
    clock.hear(1, 10.0, 0, late=0.0)
    clock.hear(1, 10.5, 0, late=0.5)  # its process stood still for half a second
    clock.advance(0.5)
    assert clock.time == 10.5
    clock.hear(1, 11.0, 0, late=0.0)
    assert clock.time == 11.0


def test_a_process_stuck_with_the_gil_still_ends_with_its_status():
    stuck = "import ctypes; exit_after(1, 3); ctypes.PyDLL(None).pause()"
    code = f"from distopt_ros.ros.runtime.exit_timer import exit_after; {stuck}"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 3
