"""Limits in a consensus, constraints, corners, several resources, and totals from files."""

import numpy as np
import pytest
from scipy import optimize

from distopt_ros import ScenarioError, simulate
from distopt_ros.advice.report import check_report
from distopt_ros.agents import make_block
from distopt_ros.preparation.prepared import prepare
from distopt_ros.scenario.loading import load_scenario
from support import between, estimates, formulas, miss, positions, quadratics, robots


def with_keys(scenario, **agents):
    for name, keys in agents.items():
        scenario["agents"][name] |= keys
    return scenario


def in_reach(**keys):
    """Its optimum is (1, 0)."""
    scenario = quadratics([[6, 0], [0, 0], [3, 0]], **{"duration": 0, **keys})
    return with_keys(scenario, a1={"constraints": ["x1^2 + x2^2 <= 1"]}, a2={"limits": [-2, 4]})


def battery(**keys):
    cost = "0.05*(x1^2 + x2^2 + x3^2 + x4^2) + 10*(x1 + x2 + x3 + x4)"
    scenario = formulas(cost, "0*x4", problem="allocation", duration=0, **keys)
    stored = [f"-20 <= {sum_} <= 10" for sum_ in ("x1", "x1 + x2", "x1 + x2 + x3")]
    own = {"limits": [-25, 25], "constraints": [*stored, "x1 + x2 + x3 + x4 == 0"]}
    return with_keys(scenario, a0={"limits": [0, 200]}, a1=own)


def report(scenario):
    return check_report(prepare(load_scenario(scenario)), seconds=0)


def settles_at(scenario, expected):
    result = simulate(scenario)
    assert result.converged, result.describe()
    assert result.trace.extras["settled"][-1][np.isfinite(result.trace.estimate[-1, :, 0])].all()
    assert miss(estimates(result), expected) < 1e-6
    return result


def test_limits_in_a_consensus():
    weights = [[[2, 1], [1, 2]], [1, 3], 1]
    scenario = quadratics([[4, 0], [2, -2], [1, -1]], weights, duration=0)
    result = settles_at(with_keys(scenario, a0={"limits": [[-1, 1], [None, 1]]}), [1, -2 / 3])
    assert result.summary["algorithm"]["type"] == "tree_newton"


def test_an_estimate_always_meets_its_own_constraints():
    events = [{"at": 1.2, "agent": "a1", "constraints": "(x1 - 3)^2 + (x2 - 2)^2 <= 1"}]
    result = settles_at(in_reach(events=events), [3, 1])
    assert np.linalg.norm(between(result, 0, 1.2)[:, 1], axis=1).max() <= 1 + 1e-9
    assert np.linalg.norm(between(result, 1.2, 9)[:, 1] - [3, 2], axis=1).max() <= 1 + 1e-9
    assert miss(between(result, 1.1, 1.2), [1, 0]) < 1e-6


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        (("(x - 3)^2/2", "2*abs(x)"), 1),
        (("(x - 3)^2/2", "4*abs(x)"), 0),
        (("max(x, 2*x - 1, -3)", "(x + 9)^2/2"), -9),
        (("-min(x, 1)", "max(0, x)^2/4"), 1),
        (("max(abs(x) + 1, 0)", "(x - 2)^2"), 1.5),
    ],
)
def test_corners(costs, expected):
    settles_at(formulas(*costs, duration=0), expected)


def test_distances_and_a_norm_that_starts_at_its_tip():
    centres = np.array([[0, 0], [4, 0], [4, 3]])
    agents = {f"a{k}": {"cost": {"type": "distance", "center": c}} for k, c in enumerate(centres)}
    agents["a0"]["constraints"] = ["sqrt(x1^2 + x2^2) <= 2"]

    def slope(angle):
        x = 2 * np.array([np.cos(angle), np.sin(angle)])
        ways = (x - centres) / np.linalg.norm(x - centres, axis=1, keepdims=True)
        return ways.sum(axis=0) @ [-x[1], x[0]]

    angle = optimize.brentq(slope, 0, 1, xtol=1e-14)
    settles_at({"agents": agents, "duration": 0}, [2 * np.cos(angle), 2 * np.sin(angle)])


def test_far_from_the_origin_nothing_is_lost_to_rounding():
    scenario = quadratics([[500_006, 5_400_000], [500_000, 5_400_000]], duration=0, tolerance=1e-5)
    disc = {"constraints": ["(x1 - 500000)^2 + (x2 - 5400000)^2 <= 4"]}
    settles_at(with_keys(scenario, a1=disc), [500_002, 5_400_000])


def test_a_plain_x_is_each_coordinate():
    scenario = quadratics([[5, 0, -5]] * 2, duration=0)
    settles_at(with_keys(scenario, a0={"constraints": ["-1 <= x <= 2"]}), [2, 0, -1])


def test_a_battery_over_four_hours():
    settles_at(battery(total=[20, 40, 100, 60]), [[40, 40, 75, 65], [-20, 0, 25, -5]])


def test_a_tie_is_judged_against_the_nearest_optimum_and_a_harmless_cut_moves_nothing():
    scenario = formulas("x1 + x2", "x1 + x2", "2*(x1 + x2)", problem="allocation", total=[5, 3])
    limits = {f"a{k}": {"limits": [0, high]} for k, high in enumerate((4, 9, 9))}
    events = [{"at": 1.5, "cut": ["a0", "a1"]}]
    result = simulate(with_keys(scenario | {"events": events, "duration": 3}, **limits))
    assert result.converged
    assert result.settling_time < 1.5
    amounts = estimates(result)
    assert miss(amounts[:2].sum(axis=0), [5, 3]) < 1e-6
    assert miss(between(result, 1.4, 3), amounts) < 1e-6


@pytest.mark.slow
def test_the_day_ahead_costs_what_scipy_finds():
    scenario = load_scenario("day_ahead")
    load = np.array(scenario.document.data["total"])
    base, peaker, solar, stored = estimates(simulate("day_ahead"))
    assert miss(base + peaker + solar + stored, load) < 1e-6
    eye, zero, held = np.eye(24), np.zeros((24, 24)), np.tri(24)
    sums = np.hstack([zero, zero, zero, held])
    ramps = np.hstack([np.diff(eye, axis=0), np.zeros((23, 72))])
    # The costs are convex, so a plan is optimal if it is so for their slopes there.
    slopes = np.concatenate([0.2 * (base + 100), np.full(24, 90), np.zeros(48)])
    sun = scenario.document.data["agents"]["solar"]["limits"]
    best = optimize.linprog(
        slopes,
        np.vstack([ramps, -ramps, sums, -sums]),
        np.repeat([8, 30, 90], [46, 24, 24]),
        np.vstack([np.hstack([eye] * 4), sums[-1]]),
        [*load, 0],
        [*[(30, 90)] * 24, *[(0, 60)] * 24, *sun, *[(-30, 30)] * 24],
    )
    assert slopes @ np.concatenate([base, peaker, solar, stored]) == pytest.approx(best.fun, 1e-9)


def test_through_a_kill_a_restart_and_loss():
    events = [{"at": 0.3, "kill": "a1"}, {"at": 4, "start": "a1"}]
    result = settles_at(in_reach(events=events, network={"loss": 0.2}), [1, 0])
    assert miss(between(result, 3.9, 4), [4, 0]) < 1e-6


def test_a_constraint_that_moves_is_followed():
    scenario = quadratics([5, 7], duration=2.5, tolerance=0.05)
    result = simulate(with_keys(scenario, a0={"constraints": ["x <= 1 + t/10"]}))
    assert miss(estimates(result), 1.25) < 0.02
    assert (result.trace.estimate[:, 0, 0] <= 1 + result.trace.time / 10 + 1e-9).all()


def test_messages_do_not_grow_with_the_fleet():
    def width(size):
        scenario = quadratics([16] * size, problem="allocation", cap=30)
        ready = prepare(load_scenario(with_keys(scenario, a0={"constraints": ["x >= 1"]})))
        block = make_block(ready.fleet, ready.members[:1], np.arange(1), np.random.default_rng())
        return block.payload.shape[1], block.link_payload.shape[1]

    assert width(3) == width(60)


@pytest.mark.slow
def test_robots_keep_their_goal_through_a_contradiction_and_a_goto_is_constrained():
    scenario = robots([[0, 0, 0], [2, 1, 0]], [[0, -0.5], [0, 0.5]], rate=25, duration=16)
    scenario["events"] = [
        {"at": 0, "order": {"goto": [3, 0]}},
        {"at": 4, "agent": "a1", "constraints": ["x1 >= 2"]},
    ]
    result = simulate(with_keys(scenario, a0={"constraints": ["x1^2 + x2^2 <= 1"]}))
    assert not result.converged
    assert "a0 and a1 contradict each other" in result.describe()
    assert "a0, a1: the group's limits and constraints contradict" in result.describe()
    assert miss(positions(result), [[1, -0.5], [1, 0.5]]) < 0.04


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"constraints": ["x1 >= 2"]}, "constraints of a0 and a1 contradict each other"),
        ({"constraints": ["x1 >= 2", "x1 + x2 == 0", "x2 >= 0"]}, "of a0 allow no point"),
        ({"constraints": ["x1^2 >= 1"]}, r"a0.constraints\[0\]: .* is not convex"),
        ({"constraints": ["abs(x1) >= 1"]}, "not convex as it is written"),
        ({"constraints": ["x1^2 == 1"]}, "an equality has to be straight"),
        ({"constraints": ["x3 <= 1"]}, "uses x3, but the cost has dimension 2"),
        ({"constraints": ["x1 < 1"]}, "expected a comparison with <=, >= or =="),
        ({"constraints": ["x1 + 1"]}, "expected a comparison"),
        ({"constraints": ["max(x1", "x2) <= 1"]}, "quotes round a formula that has a comma"),
        ({"constraints": ["1 <= 2"]}, "both lack x"),
        ({"limits": [[0, 1]] * 3}, "has 3 pairs, but the cost has dimension 2"),
        ({"limits": [0, [0, 1]]}, "or one such pair for each coordinate"),
        ({"cost": {"type": "expression", "f": "x1^2 - abs(x2)"}}, "not convex as it is written"),
    ],
)
def test_bad_constraints_are_refused_with_the_cause(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        report(with_keys(in_reach(), a0=keys))


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (in_reach(algorithm="zgs"), "zgs cannot handle .*; use tree_newton"),
        (battery(total=[20, 40, 300, 60]), "the total cannot be met in x3 .* of a0 and a1"),
        (battery(total=100), "a list of 4 as its `total`"),
        (battery(total=[1] * 4, events=[{"at": 1, "total": [1, 2]}]), "has 2 value"),
        (with_keys(formulas("x", "x"), a0={"limits": [None, 0]}), "it falls for ever"),
        (formulas("abs(x - 1)", "abs(x - 3)"), "not the only one .*`type: distance`"),
    ],
)
def test_what_cannot_be_solved_is_refused(scenario, cause):
    with pytest.raises(ScenarioError, match=cause):
        report(scenario)


def test_a_run_without_a_duration_ends_in_a_lasting_contradiction():
    events = [{"at": 0.1, "agent": "a0", "constraints": ["x1 >= 2"]}]
    assert not simulate(in_reach(events=events, rate=20)).converged


def test_an_idle_group_forgets_a_total_that_it_could_not_meet():
    scenario = quadratics([1, 1], problem="allocation", total=2, failover="majority", duration=5)
    scenario["events"] = [{"at": 0.1, "total": 9}, {"at": 3, "cut": ["a0", "a1"]}]
    own = {"limits": [0, 5], "constraints": ["x <= 2"]}
    result = simulate(with_keys(scenario, a0=own, a1=own))
    assert not result.summary["feasible"]
    assert result.converged


def test_check_warns_of_a_contradiction_to_come():
    events = [{"at": 3, "agent": "a0", "constraints": ["x1 >= 2"]}]
    (warning,) = report(in_reach(events=events))["supply"]["warnings"]
    assert warning == "from 3 s, the limits and constraints of a0 and a1 contradict each other"
    events.append({"at": 4, "agent": "a0", "constraints": []})
    (warning,) = report(in_reach(events=events))["supply"]["warnings"]
    assert warning.startswith("from 3 s to 4 s, the limits")


@pytest.mark.parametrize("algorithm", ["tree_newton", "zisp_pi"])
def test_a_total_from_a_file(tmp_path, algorithm):
    (tmp_path / "load.csv").write_text("load;Time;why\nkW;s;\n10;0;night\n10;1;\n20,5;2,0;day\n")
    keys = {"problem": "allocation", "algorithm": algorithm, "total": {"file": "load.csv"}}
    result = simulate(quadratics([0, 2], duration=4, **keys))
    totals = result.trace.extras["demand"].sum(axis=1)
    assert miss(totals, np.interp(result.trace.time, [1, 2], [10, 20.5])) < 1e-12
    assert miss(estimates(result), [[9.25], [11.25]]) < 1e-6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n2\n", "one column"),
        ("t,cap\n00:15,3\n", "'00:15'; expected the seconds"),
        ("1797000000,3\n", "begins at"),
        ("0,5\n2,1\n1,1\n", "row 3: the time falls"),
        ("time,load\nmin,kW\n0,20\n1,40\n", "heads its times with 'min'; expected the seconds"),
        ("load,t\n[kW],[h]\n20,0\n40,1\n", r"heads its times with '\[h\]'"),
        ("Time (ms),load\n0,20\n1,40\n", "heads its times"),
        ("hour,load\n0,20\n1,40\n", "heads its times"),
        (None, "no data"),
    ],
)
def test_a_bad_file_of_totals(tmp_path, text, cause):
    if text:
        (tmp_path / "load.csv").write_text(text)
    with pytest.raises(ScenarioError, match=f"total: .*{cause}"):
        report(quadratics([0, 2], problem="allocation", total={"file": "load.csv"}))


@pytest.mark.parametrize("room", [1e-8, 1e-7, 1e-6])
def test_a_cap_just_above_the_lower_limits_is_no_contradiction(room):
    scenario = quadratics([[33.48, 143.9, 52.87]], problem="allocation", duration=20)
    steps = ["-40.92 <= x2 - x1 <= 40.92", "-40.92 <= x3 - x2 <= 40.92"]
    with_keys(scenario, a0={"limits": [26.64, 319.8], "constraints": steps})
    settles_at(scenario | {"cap": [56.48, 26.64 + room, 99.16]}, [33.48, 26.64 + room, 52.87])


@pytest.mark.parametrize("key", ["cap", "total"])
@pytest.mark.parametrize(("size", "room"), [(1, 7e-9), (10, 1e-7), (100, 1e-6), (1000, 1e-5)])
def test_a_sliver_below_the_upper_limits_is_no_contradiction(key, size, room):
    scenario = formulas("-3.6*x", "-5*x", problem="allocation", duration=20)
    own = {"limits": [0, 3.1 * size], "constraints": [f"x >= {1.3 * size}"]}
    scenario = with_keys(scenario, a0=own, a1=own) | {key: 6.2 * size - room}
    settles_at(scenario, [[3.1 * size - room], [3.1 * size]])
