"""Control laws, against SciPy's solutions of their equations."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from distopt_ros import ControlLaw, ScenarioError, load_scenario, register_algorithm, simulate
from distopt_ros.advice.traffic import traffic_report
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from support import CENTRES, ROOT, estimates, miss, quadratics, robots

LAWS = ROOT / "config/laws"
RING = np.roll(np.eye(6), 1, axis=1) + np.roll(np.eye(6), -1, axis=1)
ONE_WAY = {"directed": True, "edges": [[f"a{k}", f"a{(k + 1) % 6}", 1 + k / 4] for k in range(6)]}
ONE_WAY_MATRIX = np.roll(np.diag(1 + np.arange(6) / 4), 1, axis=0)  # row i: whom i hears
SEEN = []


@register_algorithm("watching")
class Watching(ControlLaw):
    """Its x is its own age, and it notes what it hears."""

    def initial(self, me):
        return {"x": 0}

    def derivative(self, t, me, neighbours):
        SEEN.append((round(t, 6), me.name, {n.name: round(n.x[0], 6) for n in neighbours}))
        return {"x": 1}


@register_algorithm("sharing_out")
class SharingOut(ControlLaw):
    """Amounts flow towards the lower marginal cost, which each agent sends as a state."""

    STATES = ("price",)

    def derivative(self, t, me, neighbours):
        flow = sum(n.weight * (n.price - me.price) for n in neighbours)
        return {"x": flow, "price": 20 * (me.cost.gradient(me.x) - me.price)}


def with_law(name, **keys):
    return quadratics(plugins=[str(LAWS / f"{name}.py")], algorithm={"type": name}, **keys)


def heard(name, **keys):
    SEEN.clear()
    simulate(quadratics(algorithm="watching", **{"duration": 3, **keys}))
    return {t: neighbours for t, me, neighbours in SEEN if me == name}


def state_of(trace, name):
    return np.dstack([trace.extras[f"{name}1"], trace.extras[f"{name}2"]])


def second_order_by_scipy(times, adjacency, starts, pushes=lambda t: 0):
    def derivative(t, y):
        (x, v, q), a = y.reshape(3, 6, 2), adjacency(t)
        pull = a @ x - a.sum(axis=1, keepdims=True) * x
        return np.ravel([v + pushes(t), pull - q - (x - CENTRES) - 3 * v, -pull])

    first = np.ravel([starts, 0 * starts, 0 * starts])
    solved = solve_ivp(derivative, times[[0, -1]], first, t_eval=times, rtol=1e-8, max_step=0.02)
    return solved.y.T.reshape(-1, 3, 6, 2).swapaxes(0, 1)


@pytest.mark.parametrize(
    ("keys", "adjacency"),
    [
        ({}, lambda t: RING),
        (
            {"switching": {"dwell": 0.25, "graphs": [ONE_WAY, "ring"]}},
            lambda t: RING if t // 0.25 % 2 else ONE_WAY_MATRIX,
        ),
    ],
    ids=["ring", "directed and switching"],
)
@pytest.mark.slow
def test_every_state_follows_scipy_within_a_percent_at_a_kilohertz(keys, adjacency):
    scenario, starts = with_law("second_order", rate=1000, duration=4, **keys), CENTRES[::-1] / 2
    for agent, start in zip(scenario["agents"].values(), starts, strict=True):
        agent["start"] = start
    scenario["agents"]["a2"]["disturbance"] = ["sin(3*t)", 0.5]
    trace = simulate(scenario).trace
    exact = second_order_by_scipy(
        trace.time, adjacency, starts, lambda t: np.outer(np.arange(6) == 2, [np.sin(3 * t), 0.5])
    )
    found = trace.estimate, state_of(trace, "v"), state_of(trace, "q")
    for mine, theirs in zip(found, exact, strict=True):
        assert miss(mine, theirs) < 0.01 * np.abs(theirs).max()
    assert miss(state_of(trace, "u")[1:], state_of(trace, "v")[:-1]) == 0


def test_agents_at_unlike_rates_keep_the_sum_that_the_law_conserves():
    scenario = with_law("second_order", rate=50, duration=25)
    scenario["agents"]["a2"]["rate"], scenario["agents"]["a5"]["rate"] = 17, 31
    result = simulate(scenario)
    assert miss(state_of(result.trace, "q")[-1].sum(axis=0), 0) < 1e-4
    assert miss(estimates(result), CENTRES.mean(axis=0)) < 1e-3


def test_a_stated_delay_reaches_the_law_as_it_is():
    assert heard("a0", network={"delay": 0.1})[2.0] == {"a1": 1.9, "a5": 1.9}


def test_lost_messages_leave_the_last_state_that_came():
    seen = heard("a0", network={"loss": 0.5}, duration=15).items()
    ages = [t - x for t, neighbours in seen for x in neighbours.values()]
    assert min(ages) == 0
    assert np.mean(ages) == pytest.approx(0.01, rel=0.15)


def test_neighbours_are_those_that_it_hears_just_now():
    assert heard("a0", graph=ONE_WAY)[1.0] == {"a5": 1.0}
    seen = heard("a0", switching={"dwell": 0.01, "graphs": [ONE_WAY, "ring"]})
    assert (seen[1.0], seen[1.01]) == ({"a5": 1.0}, {"a1": 1.01, "a5": 1.01})
    cut = [{"at": 1, "cut": ["a1", "a0"], "one_way": True}]
    assert heard("a0", events=cut)[2.5].keys() == {"a5"}
    assert heard("a1", events=cut)[2.5].keys() == {"a0", "a2"}
    seen = heard("a0", events=[{"at": 1, "leave": "a1"}, {"at": 2, "start": "a1"}])
    assert (seen[1.1].keys(), seen[2.5]["a1"]) == ({"a5"}, pytest.approx(0.5, abs=0.011))


def test_nothing_alters_its_states_through_any_change():
    cost = {"type": "quadratic", "center": [50, 50]}
    events = [{"at": 0.5, "kill": "a1"}, {"at": 1, "agent": "a0", "cost": cost}]
    events.append({"at": 2, "graph": "star"})
    trace = simulate(quadratics(algorithm="watching", duration=3, events=events)).trace
    assert miss(trace.estimate[:, 0], trace.time[:, None]) < 1e-9
    assert not trace.extras["settled"].any()


@pytest.mark.slow
def test_the_event_triggered_example_sends_at_most_a_fifth_of_the_packets():
    triggered = simulate("event_triggered")
    periodic = simulate("event_triggered", {"algorithm.threshold": 0, "algorithm.floor": 0})
    assert triggered.success
    assert periodic.summary["packets_per_second"] > 195
    assert traffic_report(triggered.prepared)["at_rest"]["each"] < 15
    assert triggered.summary["packets_per_second"] < periodic.summary["packets_per_second"] / 5


def test_an_agent_that_has_no_event_is_heard_as_soon_as_a_link_comes_on():
    keys = {"switching": {"dwell": 0.05, "graphs": ["ring", "star"]}, "duration": 12, "rate": 40}
    assert miss(estimates(simulate(with_law("event_triggered", **keys))), [2, 1]) < 1e-4


def test_a_quiet_radio_falls_to_its_heartbeat_at_rest():
    scenario = with_law("second_order", centres=[[1, 2]] * 3, radio="quiet", duration=2)
    assert simulate(scenario).summary["packets_per_second"] < 15


def test_followers_are_judged_by_their_leader():
    result = simulate("leader_following", {"duration": 8})
    assert result.passed(strict=True)
    assert miss(estimates(result), [2.4, 1.8]) < 0.01
    result = simulate("leader_following", {"duration": 8, "algorithm.gain": 0.01})
    assert not result.converged


def test_a_graph_without_a_spanning_tree_is_refused():
    graph = {"directed": True, "edges": [["lead", "b"], ["a", "b"], ["b", "c"]]}
    with pytest.raises(ScenarioError, match="not strongly connected"):
        simulate("leader_following", {"graph": graph})


def test_in_an_allocation_x_is_the_amount():
    keys = {"problem": "allocation", "total": 14, "algorithm": "sharing_out", "rate": 50}
    result = simulate(quadratics([0, 0, 0], [1, 2, 4], **keys))
    assert result.success
    assert miss(estimates(result), [[8], [4], [2]]) < 1e-6
    result.save("out")


def test_messages_give_the_same_run_through_the_real_encoding():
    events = [{"at": 0.5, "leave": "a1"}, {"at": 1, "start": "a1"}]
    network = {"loss": 0.2, "delay": 0.02, "jitter": 0.02}
    scenario = with_law("event_triggered", duration=2, events=events, network=network)
    ready = prepare(load_scenario(scenario))
    plain, encoded = (Simulation(ready, encoded=each).run().trace for each in (False, True))
    np.testing.assert_array_equal(plain.estimate, encoded.estimate)


FAULTY = """import numpy as np
from distopt_ros import ControlLaw, register_algorithm

@register_algorithm("faulty")
class Faulty(ControlLaw):
    STATES = {states}

    def derivative(self, t, me, neighbours):
        if t > {at} and me.name == "a0":
            {fault}
        return {{"x": sum(n.x - me.x for n in neighbours), "v": 0}}

    {more}
"""


def faulty(fault="pass", at=0.2, states=("v",), more=""):
    Path("faulty.py").write_text(FAULTY.format(fault=fault, at=at, states=states, more=more))
    return {"plugins": ["faulty.py"], "algorithm": "faulty"}


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"fault": "1 / 0"}, "10: ZeroDivisionError"),
        ({"fault": "np.linalg.inv(np.zeros((2, 2)))"}, "10: LinAlgError"),
        ({"fault": "me.cost.gradient([1, 2, 3])"}, "10: ValueError"),
        ({"fault": "self.gains['k']"}, "10: KeyError: 'k'"),
        ({"fault": "me.x += 1"}, "10: ValueError: .*read-only"),
        ({"fault": "return me.x"}, "8: `derivative` gave .*expected a dict with x, v"),
        ({"fault": "return {'x': 0}"}, "8: `derivative` gave no value for v"),
        ({"fault": "return {'x': 0, 'w': 0}"}, "8: `derivative` gave an unknown state 'w'"),
        ({"fault": "return {'x': [1, 2, 3], 'v': 0}"}, "8: .* for x; expected 2 real"),
        ({"fault": "return {'x': None, 'v': 0}"}, "8: .*None for x"),
        ({"fault": "return {'x': 0, 'v': np.nan}"}, r"8: .*\[nan, nan\] for v"),
        ({"fault": "return {'x': 1e4 * (me.x + 1), 'v': 0}"}, "8: .*lower the gains"),
        ({"more": "def sends(self, t, me, neighbours): return me.x > 0"}, "13: `sends` gave"),
        ({"more": "def sends(self, t): return True"}, "13: TypeError"),
        ({"more": "def initial(self, me): return {'v': me.w}"}, "13: AttributeError"),
    ],
)
def test_an_error_names_the_file_and_line_and_fails_the_run(keys, told):
    result = simulate(quadratics(CENTRES[:2], duration=0, rate=25, tolerance=99, **faulty(**keys)))
    assert not result.success
    assert re.search(rf"a0.*: its control law has failed: \S*faulty\.py:{told}", result.describe())


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"states": "('v')"}, r"`STATES` of Faulty is 'v'; expected names, such as \(\"v\",\)"),
        ({"states": ("v", "weight")}, "'weight', which cannot name a state"),
        ({"states": ("limited",)}, "'limited', which cannot name a state"),
        ({"states": ("fenced",)}, "'fenced', which cannot name a state"),
        ({"states": ("v", "v1")}, "'v1', which another column"),
        ({"more": "gain = unheard_of"}, r"faulty\.py:13: NameError"),
    ],
)
def test_a_class_that_cannot_run_is_refused(keys, told):
    with pytest.raises(ScenarioError, match=told):
        simulate(quadratics(**faulty(**keys)))


def two_robots(**keys):
    return robots([[0, 0, 0], [8, 0, 3]], [[0, 0.5], [0, -0.5]], rate=25, **keys)


def test_what_needs_a_count_of_the_members_is_refused():
    with pytest.raises(ScenarioError, match=r"robots\.on_loss: watching is a control law"):
        simulate(two_robots(algorithm="watching"), {"robots.on_loss": "hold"})


def test_an_error_stops_the_robot_and_the_trace_says_why():
    result = simulate(two_robots(duration=7, **faulty("1 / 0", at=4)))
    with (result.save("out") / "trace.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["agent"] == "a0"]
    before, after = rows[95], rows[103:]
    assert (float(before["command_x"]) > 0.3, before["stands"]) == (True, "")
    assert miss([float(before["place_x"]), float(before["place_y"])], [4, 0.5]) < 0.01
    assert {(row["command_x"], row["command_turn"]) for row in after} == {("0.0", "0.0")}
    assert all("faulty.py:10: ZeroDivisionError" in row["stands"] for row in after)
    assert abs(float(after[-1]["robot_x"]) - float(after[-20]["robot_x"])) < 1e-3
    assert float(after[-1]["robot_x"]) < 3


@register_algorithm("setting_off")
class SettingOff(ControlLaw):
    """From rest, its x creeps about 9 cm, and stops at 3 s."""

    def derivative(self, t, me, neighbours):
        return {"x": [0.02 * t * (t < 3), 0]}


@pytest.mark.parametrize("feedback", [True, False])
def test_a_robot_has_arrived_only_once_its_x_has_stood_still(feedback):
    scenario = robots([[0, 0, 0]], [[0, 0]], algorithm="setting_off", rate=20)
    run = Simulation(prepare(load_scenario(scenario, {"robots.feedback": feedback})))
    while run.time < 7 and not run.floor.pilots[0].arrived:
        run.step()
    assert 3.5 < run.time < 7
