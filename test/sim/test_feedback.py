"""Robots in the loop, judged by the true poses of bases that share no code with the package."""

import math

import fleet_trials
import numpy as np
import pytest
from fleet_trials import Watched, comes_to_rest, pairs
from scipy.integrate import solve_ivp

from distopt_ros import ControlLaw, ScenarioError, load_scenario, register_algorithm, simulate
from distopt_ros.advice.deadline import judge_deadline
from distopt_ros.algorithms import Flow
from distopt_ros.fleet.order import Order
from distopt_ros.preparation.orders import checked_order
from distopt_ros.preparation.prepared import prepare
from support import distopt_here, long

TOLERANCE = 0.03
RING = np.exp(2j * np.pi * np.arange(6) / 6)
STARTS = np.array([3.5 + 0.5j, 1 + 3j, -2 + 2.5j, -3.5 - 1j, -1.5 - 3j, 2.5 - 2j])
WEIGHTS = np.array([1, 2, 1, 1, 1.5, 3])
OFFSETS = np.round(0.8 * RING, 4)
OPTIMUM = np.average(STARTS - OFFSETS, weights=WEIGHTS)
PLACES = OPTIMUM + OFFSETS
A = np.roll(np.eye(6), 1, 0) + np.roll(np.eye(6), -1, 0)
L = np.diag(A.sum(axis=1)) - A
EXACT = {"noise": 0.0, "grip": 1.0}
QUICK = {"max_speed": 2, "max_acceleration": 20, "max_turn_rate": 20, "latency": 0.02}
QUICK |= {"max_turn_acceleration": 200, "command_timeout": 0.1}


def ring(algorithm, offsets=OFFSETS, **robots):
    agents = {}
    for k, (xy, offset) in enumerate(zip(pairs(STARTS), pairs(offsets), strict=True)):
        cost = {"type": "quadratic", "center": "pose - offset", "weight": WEIGHTS.item(k)}
        agents[f"a{k}"] = {"pose": [*xy, k], "offset": offset, "cost": cost}
    keys = {"rate": 25, "duration": 0, "graph": "ring", "robots": {"feedback": True, **robots}}
    return {**keys, "algorithm": algorithm, "agents": agents}


def fixed_time(_time, state):
    x = state.reshape(6, 2)
    d = x[None] - x[:, None]
    phi = np.sign(d) * (0.08 * np.abs(d) ** (1 / 3) + 0.04 * np.abs(d) ** (5 / 3))
    return ((A[:, :, None] * phi).sum(axis=1) / WEIGHTS[:, None]).ravel()


def zero_integral_sum(time, state):
    x, q = state.reshape(2, 6, 2)
    s = min(time / 30, 1)
    xi, rising = 10 * s**6 - 24 * s**5 + 15 * s**4, (60 * s**5 - 120 * s**4 + 60 * s**3) / 30
    gradients = WEIGHTS[:, None] * (x - pairs(STARTS - OFFSETS))
    pace = 0.1 + rising / (1 - xi + 1e-3)
    return pace * np.ravel([(-2 * L @ x - q - gradients) / 2, 2 * L @ x])


@pytest.mark.parametrize("flow", ["fixed_time_zgs", "zisp_pi"])
@pytest.mark.parametrize("model", ["holonomic", long("unicycle")])
@pytest.mark.slow
def test_the_true_paths_are_those_of_the_papers_equation(flow, model):
    """Unicycles have to turn first, so their flow runs at half the pace."""
    pace, start = 1 if model == "holonomic" else 0.5, np.ravel(pairs(STARTS - OFFSETS))
    gains, equation = {"alpha1": 0.08 * pace, "alpha2": 0.04 * pace}, fixed_time
    if flow == "zisp_pi":
        gains = {"gain": 1, "coupling": 2, "speed": pace / 10, "deadline": 30 / pace, "sigma": 1e-3}
        equation, start = zero_integral_sum, np.append(start, 0 * start)
    scenario = ring({"type": flow, **gains}, model=model, **QUICK)
    watched = Watched(scenario, 0, command_delay=0.0, sensing_delay=0.0, **EXACT)
    watched.wait(30 / pace)
    times = pace * np.arange(len(watched.path)) / 25
    exact = solve_ivp(equation, (0, times[-1]), start, t_eval=times, rtol=1e-5, atol=1e-5).y
    paths = exact[:12].T.reshape(-1, 6, 2) @ [1, 1j] + OFFSETS
    spread = np.abs(STARTS - PLACES).max()
    print(f"off by {(off := np.abs(watched.path - paths).max() / spread):.2%} of the spread")
    assert off < 0.03
    assert np.abs(paths[125] - PLACES).max() > 0.3 * spread  # to drive straight there would fail
    assert np.abs(paths[-1] - PLACES).max() < 0.1 * spread


@pytest.mark.parametrize("flow", ["fixed_time_zgs", "zisp_pi"])
@pytest.mark.slow
def test_a_held_robot_draws_the_others_to_it_and_all_end_at_the_optimum(flow):
    watched = Watched(ring(flow), 0, **EXACT)
    watched.hold(3, True)
    assert watched.until(lambda: any(pilot.arrived for pilot in watched.pilots), 3) == math.inf
    watched.wait(30)
    assert np.abs(watched.run.block.estimate @ [1, 1j] + OFFSETS - watched.points).max() < 0.02
    drawn = np.delete(watched.points - PLACES, 3) / (STARTS[3] - PLACES[3])
    assert (drawn.real > 0.07).all()
    assert not watched.run.block.claims.settled.any()
    assert not any(pilot.arrived or pilot.done for pilot in watched.pilots)
    assert not watched.run.result().summary["converged"]
    watched.hold(3, False)
    assert comes_to_rest(watched, PLACES) < TOLERANCE
    assert watched.run.block.claims.settled.all()
    assert all(pilot.done for pilot in watched.pilots)


@pytest.mark.slow
def test_a_pushed_robot_takes_its_neighbours_along_and_ends_every_claim():
    watched = Watched(ring("zgs"), 0, **EXACT)
    assert comes_to_rest(watched, PLACES) < TOLERANCE
    watched.hold(0, True)
    fleet_trials.push(watched, 0, 1)
    assert not watched.run.block.claims.settled.any()
    watched.wait(5)
    assert ((watched.points - PLACES).real[[1, 5]] > 0.07).all()


@pytest.mark.parametrize(
    "algorithm", [{"type": "zgs", "gain": 1000}, {"type": "zisp_pi", "speed": 100}], ids=str
)
@pytest.mark.slow
def test_high_gains_and_slow_robots_wind_nothing_up(algorithm):
    watched = Watched(ring(algorithm, model="holonomic", max_speed=0.15), 0, **EXACT)
    assert comes_to_rest(watched, PLACES) < TOLERANCE
    driven = np.abs(np.diff(watched.path, axis=0)).sum(axis=0)
    assert (driven < 1.15 * np.abs(PLACES - STARTS)).all()


@register_algorithm("test_runaway_in_the_loop")
class Runaway(Flow):
    uses_totals = False

    def start(self):
        return self.problem.nearby_start()

    def step(self, state, near, time, dt):
        return state * (1 + 20 * dt)


@pytest.mark.slow
def test_robots_do_not_run_after_an_unstable_flow():
    watched = Watched(ring("test_runaway_in_the_loop"), 0, **EXACT)
    assert comes_to_rest(watched, STARTS) < math.inf
    x, first = np.array(pairs(watched.points - OFFSETS)), np.array(pairs(STARTS - OFFSETS))
    assert np.abs(x - x.clip(first.min(axis=0), first.max(axis=0))).max() < 0.3
    assert not watched.run.result().success


@register_algorithm("test_second_order_in_the_loop")
class SecondOrder(ControlLaw):
    STATES = ("v", "q")

    def derivative(self, t, me, neighbours):
        pull = sum(n.weight * (n.x - me.x) for n in neighbours)
        force = 0.2 * (pull - me.q - me.cost.gradient(me.x) / 4)
        return {"x": me.v, "v": force - 2 * me.v, "q": -0.1 * pull}


@register_algorithm("test_consensus_in_the_loop")
class Consensus(ControlLaw):
    def derivative(self, t, me, neighbours):
        return {"x": 0.3 * sum((n.x - me.x for n in neighbours), 0 * me.x)}


@pytest.mark.parametrize("model", [long("holonomic"), "unicycle"])
@pytest.mark.slow
def test_a_control_law_drives_its_robots_to_the_optimum(model):
    watched = Watched(ring("test_second_order_in_the_loop", model=model), 1, noise=0.002)
    watched.wait(5)
    assert not any(pilot.arrived for pilot in watched.pilots)
    watched.wait(100)
    assert comes_to_rest(watched, PLACES) < TOLERANCE
    assert watched.run.result().success


@pytest.mark.long
def test_under_a_consensus_law_the_formation_crosses_and_gathers_at_a_held_robot():
    watched = Watched(ring("test_consensus_in_the_loop", -OFFSETS), 1, **EXACT)
    watched.hold(0, True)
    watched.wait(150)
    assert comes_to_rest(watched, STARTS[0] + OFFSETS[0] - OFFSETS) < 2 * TOLERANCE
    assert watched.gap > 0


@register_algorithm("test_integral_in_the_loop")
class Integral(ControlLaw):
    STATES = ("q",)

    def derivative(self, t, me, neighbours):
        pull = sum(n.x - me.x for n in neighbours)
        return {"x": 0.3 * (pull - me.q - me.cost.gradient(me.x)), "q": -0.3 * pull}


def test_a_sum_that_a_law_conserves_keeps_while_its_robots_lag():
    q = simulate(ring("test_integral_in_the_loop"), {"duration": 6}).trace.extras
    assert np.abs(q["q1"]).max() > 1
    assert np.abs(q["q1"].sum(axis=1)).max() < 1e-9


@pytest.mark.parametrize("feedback", [True, False])
@pytest.mark.slow
def test_under_a_law_a_robot_has_arrived_only_at_the_goto(feedback):
    """Plain consensus ignores the costs. Without feedback the robots go by the order itself."""
    scenario = ring("test_consensus_in_the_loop", feedback=feedback)
    scenario["agents"] = dict(list(scenario["agents"].items())[:2])
    watched = Watched(scenario | {"order": {"goto": [-1, 0]}}, 0, **EXACT)
    watched.wait(20)
    assert all(pilot.is_in_place for pilot in watched.pilots)
    is_there = np.abs(watched.points + 1 - OFFSETS[:2]).max() < TOLERANCE
    assert is_there != feedback
    assert [(pilot.arrived, pilot.done) for pilot in watched.pilots] == [(is_there, is_there)] * 2


@register_algorithm("test_repulsion_in_the_loop")
class Repulsion(ControlLaw):
    def derivative(self, t, me, neighbours):
        return {"x": sum((me.x - n.x for n in neighbours), 0 * me.x)}


@pytest.mark.slow
def test_a_robot_that_its_law_presses_out_of_the_room_is_not_said_to_be_at_its_place():
    arena = [[-5.5, -5.5], [5.5, -5.5], [5.5, 5.5], [-5.5, 5.5]]
    scenario = ring("test_repulsion_in_the_loop", -OFFSETS, arena=arena, model="holonomic")
    extras = simulate(scenario, {"duration": 7}).trace.extras
    away = np.hypot(extras["robot_x"] - extras["place_x"], extras["robot_y"] - extras["place_y"])
    assert away[-1].max() > 0.2
    assert not (extras["stands"] == "it is at its place")[away > 0.1].any()


def test_a_law_whose_constructor_takes_no_gains_is_told_which_to_write():
    @register_algorithm("test_constructor_without_gains")
    class Bare(Consensus):
        def __init__(self):
            self.last = 0

    with pytest.raises(ScenarioError, match=r"must be `__init__\(self, gains\)`"):
        simulate(ring("test_constructor_without_gains"))


@pytest.mark.parametrize(
    "keys",
    [
        {"radio": "quiet"},
        {"events": [{"at": 3, "kill": "a2"}, {"at": 8, "start": "a2"}]},
        {"robots.keep_out": [{"center": [2.4, 0.2], "radius": 0.5}]},
        {"order": {"goto": [1, 1]}},
        long({"agents.a0.disturbance": "max(0, 1 - abs(t - 2))", "agents.a1.noise": 1e-3}),
        {"agents.a1.robot": {"goal_tolerance": 0.2}, "agents.a0.robot": {"max_speed": 0.1}},
    ],
    ids=lambda keys: next(iter(keys)),
)
@pytest.mark.slow
def test_it_works_together_with(keys):
    summary = simulate(ring("fixed_time_zgs"), keys).summary
    places = 1 + 1j + OFFSETS if "order" in keys else PLACES
    positions = np.array([agent["position"] for agent in summary["agents"].values()]) @ [1, 1j]
    assert summary["success"]
    assert summary["error"] == pytest.approx(np.abs(positions - places).max(), abs=1e-6)
    assert summary["error"] < summary["tolerance"] == TOLERANCE


def test_chosen_gains_allow_for_latency_and_speed():
    for flow, name in ("zgs", "gain"), ("fixed_time_zgs", "alpha1"), ("zisp_pi", "speed"):
        variants = {}, {"latency": 1.5}, {"max_speed": 0.1}
        usual, late, slow = (prepare(load_scenario(ring(flow, **v))).fleet.gains for v in variants)
        assert slow[name] < late[name] < 0.7 * usual[name]


STRAIGHT = np.abs(PLACES - STARTS).max() / 0.5


@pytest.mark.parametrize("flow", ["fixed_time_zgs", "zisp_pi"])
@pytest.mark.parametrize("crossing", [False, long(True)])
@pytest.mark.slow
def test_four_times_the_straight_way_is_accepted_and_met(flow, crossing):
    offsets = -OFFSETS if crossing else OFFSETS
    places = np.average(STARTS - offsets, weights=WEIGHTS) + offsets
    deadline = 4 * np.abs(places - STARTS).max().item() / 0.5
    scenario = ring({"type": flow, "deadline": deadline}, offsets)
    assert judge_deadline(prepare(load_scenario(scenario))).feasible
    watched = Watched(scenario, 0)
    watched.wait(deadline)
    assert np.abs(watched.points - places).max() < TOLERANCE


@pytest.mark.slow
def test_a_deadline_is_about_the_robots():
    scenario = ring({"type": "fixed_time_zgs", "deadline": math.floor(STRAIGHT)})
    summary = simulate(scenario).summary
    assert (summary["converged"], summary["deadline_met"]) == (True, False)
    assert summary["settling_time"] > STRAIGHT
    checked = distopt_here("check", "closed_loop", "--set", "algorithm.deadline=4")
    said = " ".join(checked.stdout.split())
    assert checked.returncode == 1
    assert "at its `max_speed`, r4 needs 4.18 s" in said
    later = float(said.partition("--set algorithm.deadline=")[2].split()[0])
    assert simulate("closed_loop", {"algorithm.deadline": later}).summary["deadline_met"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"algorithm": "tree_newton"}, "gives a point and no velocity"),
        ({"algorithm": "extra"}, "gives a point and no velocity"),
        ({"agents.a0.constraints": ["x1 <= 1"]}, "no flow takes"),
        ({"agents.a0.robot": {"drive": "goal"}}, "a navigation stack drives a0"),
        ({"agents.a0.robot": {"feedback": False}}, "unknown key"),
        ({"agents.a0.start": [0, 0]}, "x starts at the robot's `pose`"),
        ({"agents.a0": {"cost": {"type": "quadratic", "center": [0, 0]}}}, "needs an `offset`"),
        ({"order": {"shape": "line"}}, "only a `goto`"),
        ({"order": {"goto": [1, 1], "speed": 0.1}}, "only a `goto`"),
        ({"robots.keep_out": [{"center": [1.2, -0.4], "radius": 0.3}]}, "from where they fit"),
        ({"robots.arena": [[-5, -5], [5, -5], [5, 5], [-5, 5]], "order.goto": [4.5, 0]}, "0.53 m"),
    ],
)
def test_what_cannot_work_is_refused_with_the_cause(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        prepare(load_scenario(ring("fixed_time_zgs"), keys))


def test_an_operators_shape_is_refused_too():
    fleet = prepare(load_scenario(ring("zgs"))).fleet
    with pytest.raises(ScenarioError, match="only a `goto`"):
        checked_order(fleet, Order(), {"heading": 1}, 5.0)


@pytest.mark.parametrize("seed", [2, *map(long, range(200, 300))])
@pytest.mark.slow
def test_a_random_fleet_on_lagging_bases(seed):
    assert fleet_trials.judged("feedback", seed)[1] == []
