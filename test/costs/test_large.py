"""Many agents and many rows are worked on as arrays, with the results of working one by one."""

import math

import numpy as np
import pytest
from scipy import special

from distopt_ros import Cost, load_scenario, simulate
from distopt_ros.algorithms import holder
from distopt_ros.costs import learning
from distopt_ros.costs.base import COSTS
from distopt_ros.costs.formula import term_of
from distopt_ros.costs.motion import Motion
from distopt_ros.files import decimals
from distopt_ros.files.decimals import Decimals
from distopt_ros.files.table import read_table
from distopt_ros.fleet.member import Member
from distopt_ros.problems.local import make_problem
from support import estimates, miss, quadratics

LAWS = {
    "1 + 2*sin(t/3)": lambda t: 1 + 2 * math.sin(t / 3),
    "4 + 5*sin(t/6)": lambda t: 4 + 5 * math.sin(t / 6),
    "t": lambda t: t,
    "-abs(t - 1)^1.5": lambda t: -(abs(t - 1) ** 1.5),
    "min(t, 2, 5 - t) + max(t, 1)": lambda t: min(t, 2, 5 - t) + max(t, 1),
    "floor(t) - atan(t) + asinh(t)": lambda t: math.floor(t) - math.atan(t) + math.asinh(t),
    "log2(1 + t) + log10(1 + t) + ln(1 + t)": lambda t: sum(
        math.log(1 + t, b) for b in (2, 10, math.e)
    ),
    "sqrt(t)*exp(-t) + tan(t/9)*tanh(t)": lambda t: (
        t**0.5 / math.exp(t) + math.tan(t / 9) * math.tanh(t)
    ),
    "cosh(t) - sinh(t)*cos(t)": lambda t: math.cosh(t) - math.sinh(t) * math.cos(t),
    "3": lambda t: 3,
}


def counted(monkeypatch, owner, name):
    calls, sound = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or sound(*given))
    return calls


@pytest.mark.parametrize("time", [0, 0.4, 3.7])
def test_a_table_of_laws_has_the_value_of_each(time):
    found = Motion([[term_of(law), 7.0] for law in LAWS]).at(time)
    assert miss(found, [[law(time), 7] for law in LAWS.values()]) < 1e-13


@pytest.mark.parametrize(
    "law", ["atan(1/(t - 2))", "min(1, 1/(t - 2))", "sqrt(1 - t)", "10^(60*t)"]
)
def test_an_undefined_law_is_nan_and_spoils_no_other(law):
    undefined, other = Motion([[term_of(law), term_of("3*t")]]).at(2.0)[0]
    assert math.isnan(undefined) and other == 6


def test_moving_quadratics_of_every_spelling_are_one_quadratic_problem():
    costs = [
        {"type": "expression", "f": "(1 + t)*(x1 - t)^2 + x2^2"},
        {"type": "quadratic", "center": ["sin(t)", 2], "weight": [[2, 1], [1, 2]]},
        {"type": "quadratic", "center": [5, 6]},
    ]
    scenario = load_scenario({"agents": {f"a{k}": {"cost": c} for k, c in enumerate(costs)}})
    problem = make_problem(scenario.fleet, scenario.members)
    for time in (1.0, 2.0):
        problem.update(scenario.members, time)
        assert problem.quadratic and problem.separable.tolist() == [True, False, True]
        assert miss(problem.minimisers, [[time, 0], [math.sin(time), 2], [5, 6]]) < 1e-12
        assert problem.firmness(problem.inside)[0, 0, 0] == pytest.approx(2 + 2 * time)


@pytest.mark.parametrize("kind", ["quadratic", "distance"])
def test_no_agent_is_rebuilt_as_its_centre_moves(kind, monkeypatch):
    centres = [[f"{k % 3} + t/9", k // 3] for k in range(9)]
    agents = {f"a{k}": {"cost": {"type": kind, "center": c}} for k, c in enumerate(centres)}
    calls = counted(monkeypatch, Member, "at")
    result = simulate({"agents": agents, "graph": "complete", "duration": 1.8, "tolerance": 0.1})
    assert miss(estimates(result), [1.2, 1]) < 0.05
    assert len(calls) < 180


def test_the_agents_under_a_cap_choose_their_amounts_together(monkeypatch):
    calls = counted(monkeypatch, holder, "fit_under")
    keys = {"problem": "allocation", "cap": 30, "graph": "complete", "duration": 1}
    result = simulate(quadratics(list(range(2, 12)), **keys))
    assert miss(estimates(result).ravel(), np.arange(2, 12) - 3.5) < 1e-6
    assert len(calls) < 150


def test_a_users_cost_can_take_part_in_an_allocation(monkeypatch):
    class HalfASquare(Cost):
        dimension = 1
        value, gradient, hessian = (lambda _, x: x[0] ** 2 / 2), (lambda _, x: x), (lambda _, x: 1)

    scenario = quadratics(
        [0, 1], problem="allocation", total=3, duration=1, algorithm="tree_newton"
    )
    monkeypatch.setitem(COSTS.classes, "half_a_square", HalfASquare)
    scenario["agents"]["a0"]["cost"] = {"type": "half_a_square"}
    assert miss(estimates(simulate(scenario)).ravel(), [1, 2]) < 1e-6


@pytest.fixture
def samples(tmp_path):
    random = np.random.default_rng(0)
    inputs = random.normal(size=(5000, 3)) * [1, 1e4, 1e-4]
    signs = np.sign(inputs[:, 0] + random.logistic(size=5000))
    np.savetxt(tmp_path / "samples.csv", np.column_stack([inputs, signs]), delimiter=",")
    return str(tmp_path / "samples.csv"), signs[:, None] * np.column_stack([inputs, np.ones(5000)])


@pytest.mark.parametrize("size", [1e-12, 1, 300])
def test_logistic_derivatives_are_exact_and_do_not_depend_on_earlier_calls(samples, size):
    (file, rows), delta = samples, np.array([1, 1, 1, 0])
    cost, x = learning.Logistic(data=file), size * np.array([[0.7, 3e-5, -2e3, 0.1]])
    stack, wrong = cost.stack([cost]), special.expit(-rows @ x[0])
    stack.derivatives(x * (1 + 1e-13))
    (gradient,), (hessian,) = stack.derivatives(x)
    terms = np.abs(rows).sum(axis=0)
    assert (np.abs(gradient - (delta * x[0] - wrong @ rows)) < 1e-14 * (terms + np.abs(x[0]))).all()
    exact = (rows.T * wrong * (1 - wrong)) @ rows + np.diag(delta)
    assert (np.abs(hessian - exact) < 1e-8 * np.outer(*[exact.diagonal() ** 0.5] * 2)).all()
    losses = np.logaddexp(0, -rows @ x[0]).sum()
    assert cost.value(x[0]) == pytest.approx(losses + delta @ x[0] ** 2 / 2, rel=1e-13)
    assert np.array_equal(gradient, cost.stack([cost]).derivatives(x)[0][0])


def test_learners_at_rest_do_not_go_through_their_samples(samples, monkeypatch):
    calls = counted(monkeypatch, learning, "_derivatives")
    costs = [{"type": "logistic", "data": samples[0], "inputs": 1, "part": [k, 2]} for k in (1, 2)]
    agents, counts = {f"a{k}": {"cost": cost} for k, cost in enumerate(costs)}, []
    for duration in (1.5, 3):
        assert simulate({"agents": agents, "duration": duration}).summary["success"]
        counts.append(len(calls))
        calls.clear()
    assert 0 < counts[1] < counts[0] + 10


CELLS = ["1", "-2.5", "2,5", "1.200", "1,200.5", "1.200,5", "1 200", "1'200", "1e3", "1e200", "1_0"]
CELLS += ["", "NA", "nan", "inf", "text", ".5", "5.", "1.2.3", "1.200.000"]


@pytest.mark.parametrize("mark", [".", ",", None])
def test_a_column_is_read_as_each_of_its_cells_is(mark):
    reading = Decimals(mark)
    for column in (CELLS, *(["7", cell] for cell in CELLS)):
        expected = [reading.number(cell) for cell in column]
        assert np.array_equal(reading.numbers(column), expected, equal_nan=True), column


@pytest.mark.parametrize(("last", "first"), [("0,5", 1200), ("1.200.000", 1200), ("0.5", 1.2)])
def test_one_late_cell_settles_the_decimal_mark(tmp_path, monkeypatch, last, first):
    (file := tmp_path / "late.csv").write_text("a;b\n" + "1.200;3\n" * 2500 + f"{last};3\n")
    calls = counted(monkeypatch, decimals, "parse_number")
    assert read_table(file).parsed(1).sum() == 3 * 2501
    assert read_table(file).values[0, 0] == first
    assert len(calls) < 6000
