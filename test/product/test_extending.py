"""Users' own costs and algorithms."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from distopt_ros import Flow, ScenarioError, load_scenario, simulate
from distopt_ros.algorithms.base import Neighbours
from distopt_ros.preparation.prepared import prepare
from distopt_ros.problems.local import make_problem
from support import CENTRES, ROOT, estimates, miss, quadratics

PLUGIN = """
import numpy as np
from distopt_ros import Cost, RoundMethod, ZgsFlow, register_algorithm, register_cost

@register_cost("bowl")
class Bowl(Cost):
    dimension = 2
    def __init__(self, at): self.at = np.array(at, float)
    def value(self, x): return np.cosh(x - self.at).sum()
    def gradient(self, x): return np.sinh(x - self.at)
    def hessian(self, x): return np.diag(np.cosh(x - self.at))

@register_cost("misshapen")
class Misshapen(Bowl):
    def gradient(self, x): return np.zeros(3)

@register_algorithm("tanh_zgs")
class TanhZgs(ZgsFlow):
    def coupling(self, gap): return 20 * np.tanh(gap)

@register_algorithm("uncapped_zgs")
class UncappedZgs(TanhZgs):
    def step(self, state, near, time, dt):
        x, moved = state[:, :2], state.copy()
        balance = near.exchange(0.02 * (near.heard[:, :2] - x[near.owner]))
        moved[:, :2] = self.problem.solve(balance, x)
        return moved

@register_algorithm("plain_descent")
class PlainDescent(RoundMethod):
    GAINS = {"step": {"type": "number"}}
    def start(self): return self.x.copy()
    def advance(self, now):
        self.x[now.rows] = now.mix() - self.gains["step"] * self.gradient(now.said, now.rows)
        return self.x[now.rows]
"""


@pytest.fixture
def scenario():
    Path("mine.py").write_text(PLUGIN)
    agents = {
        name: {"cost": {"type": "bowl", "at": at}} for name, at in (("a", [0, 1]), ("b", [2, 5]))
    }
    return {"plugins": ["mine.py"], "algorithm": "tanh_zgs", "agents": agents, "duration": 5}


def test_in_the_simulator_and_through_a_crash(scenario):
    assert miss(estimates(simulate(scenario)), [1, 3]) < 1e-9
    assert miss(estimates(simulate(scenario, {"events": [{"at": 1, "kill": "a"}]})), [2, 5]) < 1e-9


@pytest.mark.slow
def test_over_ros(scenario, ros):
    assert miss(estimates(ros.start(scenario).finish()), [1, 3]) < 1e-6


def test_an_inexact_method_is_not_passed_as_converged(scenario):
    gains = {"type": "plain_descent", "step": 0.01}
    result = simulate(quadratics(plugins=scenario["plugins"], algorithm=gains))
    assert 1e-3 < miss(estimates(result), CENTRES.mean(axis=0)) < 0.5
    assert not result.converged


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"agents.a.cost.type": "misshapen"}, "gradient returned 3 numbers, not 2"),
        ({"agents.a.cost.att": 1}, "unexpected keyword argument 'att'"),
        ({"plugins": ["absent.py"]}, "cannot import .*absent.py"),
    ],
)
def test_mistakes_show_before_the_run(scenario, keys, message):
    with pytest.raises(ScenarioError, match=message):
        simulate(scenario, keys)


def test_a_zgs_flow_with_a_step_of_its_own_runs_while_graphs_switch(scenario):
    keys = {"algorithm": "uncapped_zgs", "switching": {"dwell": 2, "graphs": ["ring", "path"]}}
    result = simulate(quadratics(plugins=scenario["plugins"], duration=8, **keys))
    assert miss(estimates(result), CENTRES.mean(axis=0)) < 1e-6


def test_the_manual_names_all_that_a_flow_may_use():
    text = (ROOT / "docs/extending.md").read_text("utf-8")
    problem = make_problem((ready := prepare(load_scenario(quadratics()))).fleet, ready.members)
    flow = type("Least", (Flow,), {"start": None, "step": None})(problem, {})
    names = {*dir(flow), *dir(Neighbours), *(field.name for field in fields(Neighbours))}
    public = sorted(name for name in names if not name.startswith("_"))
    assert [name for name in public if not re.search(rf"`{name}[`(.]", text)] == []
