"""Control laws, and the trace's columns, over ROS 2."""

import csv

import numpy as np
import pytest

from distopt_ros import simulate
from support import CENTRES, ROOT, estimates, miss, quadratics, robots

pytestmark = pytest.mark.slow

FAILING = """from distopt_ros import ControlLaw, register_algorithm

@register_algorithm("failing")
class Failing(ControlLaw):
    def derivative(self, t, me, neighbours):
        if t > 4 and me.name == "a0":
            raise RuntimeError("on purpose")
        return {"x": sum(n.x - me.x for n in neighbours)}
"""


def test_the_second_order_law_converges_and_the_trace_has_its_states(ros):
    law = {"plugins": [str(ROOT / "config/laws/second_order.py")], "algorithm": "second_order"}
    scenario = quadratics(CENTRES[:3], [2] * 3, rate=50, duration=14, tolerance=2e-3, **law)
    run = ros.start(scenario)
    assert miss(estimates(run.finish()), CENTRES[:3].mean(axis=0)) < 2e-3
    # At rest q balances the gradient. On the way, u is the velocity.
    q = run.rows(14 - 1e-6, columns=("q1", "q2"))
    assert miss(q, 2 * (CENTRES[:3] - CENTRES[:3].mean(axis=0))) < 0.02
    assert np.abs(run.rows(columns=("u1", "v1"))).max(axis=0) == pytest.approx(
        [np.abs(simulate(scenario).trace.extras["v1"]).max()] * 2, rel=0.3
    )


def test_followers_reach_a_leader_that_hears_nobody(ros):
    summary = ros.start("leader_following", rate=25, duration=9, tolerance=0.3).finish()
    assert summary["groups"] == [["lead", "a", "b", "c"]]
    assert miss(estimates(summary), [2.7, 1.9]) < 0.3


def test_an_error_stops_the_robot_and_the_trace_says_why(ros, tmp_path):
    (tmp_path / "failing.py").write_text(FAILING)
    keys = {"plugins": ["failing.py"], "algorithm": "failing", "rate": 25, "duration": 8}
    run = ros.start(robots([[0, 0, 0], [8, 0, 3]], [[0, 0.5], [0, -0.5]], **keys))
    told = "failing.py:7: RuntimeError: on purpose"
    assert told in " ".join(run.finish(1)["notes"])
    with (run.out / "trace.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["agent"] == "a0"]
    driving = [row for row in rows if float(row["command_x"]) > 0.1]
    assert {row["stands"] for row in driving} == {""}
    assert miss([float(driving[-1][key]) for key in ("place_x", "place_y")], [4, 0.5]) < 0.2
    assert (told in rows[-1]["stands"], rows[-1]["command_x"]) == (True, "0.0")
    assert abs(float(rows[-1]["robot_x"]) - float(rows[-20]["robot_x"])) < 0.01


def test_a_disturbed_flow_rests_where_its_input_cancels_the_push(ros):
    """At rest ẋ = 0, so u = −disturbance. The agents are apart, and must not claim otherwise."""
    scenario = quadratics([0, 4], algorithm={"type": "zgs", "gain": 5}, rate=50, duration=4)
    scenario["agents"]["a0"]["disturbance"] = 0.5
    run = ros.start(scenario)
    assert run.finish(1)["error"] == pytest.approx(simulate(scenario).error, rel=0.2)
    u, settled = run.rows(3, columns=("u1", "settled")).T
    assert miss(np.median(u.reshape(-1, 2), axis=0), [-0.5, 0]) < 0.05
    assert not settled.any()
