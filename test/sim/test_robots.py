"""Robots in the simulator: they arrive, keep apart and respect their limits."""

import json

import numpy as np
import pytest

from bases import least_gap, misses
from distopt_ros import Result, ScenarioError, load_scenario, simulate
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from sim_bases import bases_for_simulation
from support import circle_swap, distopt_here, miss, positions, robots

MEETING = [[0, 0.21], [0, -0.21]]


def check_motion(result):
    """From the recorded paths alone: no contact, and no speed or turn beyond the limits."""
    trace, limits = result.trace, result.prepared.fleet.robots[0]
    points = trace.extras["robot_x"] + 1j * trace.extras["robot_y"]
    first, second = np.triu_indices(points.shape[1], 1)
    closest = np.abs(points[:, first] - points[:, second]).min()
    assert closest >= 2 * limits.radius
    assert result.summary["min_separation"] == pytest.approx(closest, abs=1e-3)
    dt = np.diff(trace.time)[:, None]
    assert (np.abs(np.diff(points, axis=0)) / dt).max() <= limits.max_speed + 1e-9
    speeds = np.abs(np.diff(points, axis=0)) / dt
    assert (np.abs(np.diff(speeds, axis=0)) / dt[1:]).max() <= 1.01 * limits.max_acceleration
    turns = np.abs(np.diff(trace.extras["robot_yaw"], axis=0)) / dt
    assert turns.max() <= limits.max_turn_rate + 1e-9


def distances(result, places):
    return np.hypot(*(positions(result) - places).T)


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_formation(model):
    result = simulate("formation", {"robots.model": model})
    assert distances(result, [[-1, -1], [1, -1], [1, 1], [-1, 1]]).max() < 0.03
    check_motion(result)


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
@pytest.mark.long
def test_twelve_robots_swap_across_a_circle(model):
    scenario, places = circle_swap(12)
    result = simulate(scenario, {"robots.model": model, "duration": 0})
    assert result.summary["time"] < scenario["duration"]
    assert distances(result, places).max() < 0.03
    check_motion(result)


@pytest.mark.parametrize("first", range(0, 30, 10))
@pytest.mark.long
def test_random_starts(first):
    for seed in range(first, first + 10):
        random, starts = np.random.default_rng(seed), []
        size = int(random.integers(3, 9))
        while len(starts) < size:
            point = random.uniform(-2.5, 2.5, 2)
            starts += [point] * all(np.hypot(*(point - other)) > 0.4 for other in starts)
        angles = 2 * np.pi * random.permutation(size) / size
        offsets = np.column_stack([np.cos(angles), np.sin(angles)])
        poses = np.column_stack([starts, random.uniform(-np.pi, np.pi, size)])
        result = simulate(robots(poses, offsets, rate=25, duration=0))
        assert distances(result, np.mean(starts, axis=0) + offsets).max() < 0.03, f"seed {seed}"
        check_motion(result)


def test_without_offsets_they_gather_round_the_weighted_point_and_stop():
    result = simulate("rendezvous", {"duration": 25})
    assert result.summary["arrived"]
    assert distances(result, [0.25, -0.5]).max() < 2 * 0.35  # two spacings
    assert np.ptp(result.trace.extras["robot_x"][-300:], axis=0).max() < 1e-3
    check_motion(result)


def test_a_heavy_weight_saves_its_robot_the_journey():
    scenario = robots([[0, 0, 0], [4, 0, 3]], [[0, 0], [1, 0]], duration=15)
    result = simulate(scenario, {"agents.a0.cost.weight": 19})
    assert distances(result, [[0.2, 0], [1.2, 0]]).max() < 0.03


@pytest.mark.slow
def test_a_robot_killed_on_the_way_stops_and_the_others_go_round_it():
    poses = [[-3, 0, 0], [0, 2, -np.pi / 2], [3, 0, np.pi]]
    scenario = robots(poses, [[3, 0], [0, -3], [-3, 0]], graph="complete", duration=40)
    result = simulate(scenario, {"events": [{"at": 3.4, "kill": "a1"}], "robots.max_speed": 0.5})
    extras, after = result.trace.extras, result.trace.time > 5.4
    assert np.ptp(extras["robot_y"][after, 1]) == 0
    assert np.hypot(extras["robot_x"][-1, 1], extras["robot_y"][-1, 1]) < 0.7  # in their way
    assert distances(result, [[3, 0], [-3, 0]]).max() < 0.03
    check_motion(result)


def test_a_unicycle_never_slides_sideways():
    trace = simulate("formation", {"duration": 10}).trace
    steps = np.diff(trace.extras["robot_x"] + 1j * trace.extras["robot_y"], axis=0)
    heading = (trace.extras["robot_yaw"][1:] + trace.extras["robot_yaw"][:-1]) / 2
    assert np.abs(steps).max() > 1e-3
    assert miss((steps * np.exp(-1j * heading)).imag, 0) < 1e-12


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"agents.r2.pose": [2, 2.1, 0]}, "r2.pose: is 0.1 m from that of r1"),
        ({"agents.r2.offset": [-1, -1]}, "r2.offset: is 0 m from that of r1"),
        ({"agents.r2.pose": None}, "a simulated robot needs a `pose`"),
    ],
)
def test_impossible_placements_are_refused(keys, message):
    with pytest.raises(ScenarioError, match=message):
        simulate("formation", keys)


def test_a_simulated_base_answers_late():
    first = {}
    for latency in (0, 0.1, 0.8):
        trace = simulate("formation", {"robots.latency": latency, "duration": 2}).trace
        first[latency] = trace.time[np.flatnonzero(trace.extras["robot_yaw"][:, 0])[0]]
        assert first[latency] - first[0] == pytest.approx(latency, abs=0.021)


def test_check_names_places_that_are_too_close():
    done = distopt_here(
        "check", "formation", "--rehearse=0", "--set", "agents.r2.offset=[-0.63, -1]"
    )
    assert "the places of r1 and r2 are too close: 0.37 m apart" in done.stdout


def test_a_robot_that_has_not_arrived_fails_the_run():
    done = distopt_here("sim", "formation", "--set", "duration=3")
    assert done.returncode == 1
    assert "not arrived" in done.stdout.splitlines()[0]


@pytest.mark.slow
def test_contact_fails_the_run(tmp_path):
    """The built-in bases never stop later than their agents were told, so poses are fed in."""
    simulation = Simulation(prepare(load_scenario("formation", {"duration": 20})))
    touching = np.array([[0, 0, 0], [0.25, 0, 0], [2, 2, 0], [4, 4, 0.0]])
    simulation.recorder.encounters.observe(1.5, touching)
    result = Result.of(simulation.run())
    assert result.converged and not result.success
    assert "r1 and r2 overlapped by 0.050 m at 1.5 s" in result.describe()
    assert json.loads((result.save(tmp_path) / "summary.json").read_text())["contact"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"robots.odom_topic": "my odom"}, "is no topic name"),
        ({"robots.cmd_vel_topic": "/cmd_vel"}, "each needs a topic of its own"),
        ({"robots.command_timeout": 0.2, "rate": 5}, "the base would stop between the commands"),
        ({"agents.r1.robot": {"simulator": False}}, "unknown key 'simulator'"),
    ],
)
def test_unsound_robots_are_refused(keys, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario("formation", keys)


def on_test_bases(scenario, seed=0):
    """The result, the true bases, and the least gap that they ever had."""
    adapters = bases_for_simulation(scenario, seed)
    simulation = Simulation(prepare(load_scenario(scenario)), adapters)
    bases, gap = [adapter.base for adapter in adapters], np.inf
    while simulation.time < scenario["duration"]:
        simulation.step()
        gap = min(gap, least_gap(bases))
    return Result.of(simulation.result()), bases, gap


def meeting(**keys):
    """Two robots whose ways cross just before their places, which are `MEETING`."""
    scenario = robots([[2.5, 0, 0], [1.25, 2.17, 0]], MEETING, algorithm="tree_newton", **keys)
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [0, 0]
    return scenario


@pytest.mark.slow
def test_a_robot_that_set_off_in_the_pause_after_a_beacon_knows_its_pose_after_a_restart():
    """The first restart stops a1 for a moment, and that is all that the far a0 has heard of it."""
    places, events = [[-1, 0], [1, 0]], [{"at": 0.26, "start": "a0"}, {"at": 1.11, "start": "a1"}]
    keys = {"rate": 25, "duration": 20, "events": events, "robots": {"odometry": "start"}}
    scenario = robots([[-3, 0, 0], [3, 0, 1.5]], places, **keys)
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [0, 0]
    assert misses(on_test_bases(scenario)[1], places).max() < 0.05


@pytest.mark.parametrize("odometry", ["auto", "world"])
@pytest.mark.parametrize("moment", [4.5, 5.5, 6.5])
@pytest.mark.long
def test_an_agent_that_restarts_at_once_while_its_robot_drives(moment, odometry):
    events = [{"at": moment, "start": "a1"}]
    scenario = meeting(events=events, robots={"odometry": odometry}, rate=25, duration=25)
    result = simulate(scenario)
    assert distances(result, MEETING).max() < 0.03
    check_motion(result)
    _, bases, gap = on_test_bases(scenario)
    assert gap > 0
    assert misses(bases, MEETING).max() < 0.05


@pytest.mark.parametrize(
    "keys",
    [
        {"odometry": "first", "watchdog": True},
        {"odometry": "start"},
        {"drive": "goal", "odometry": "world"},
    ],
    ids=str,
)
def test_robots_arrive_after_every_kind_of_event(keys):
    events = [{"at": 2, "kill": "a0"}, {"at": 3, "pause": "a1"}, {"at": 4, "kill": "a1"}]
    events += [{"at": 5, "start": "a0"}, {"at": 6, "start": "a1"}]
    events += [{"at": 9, "pause": "a0"}, {"at": 11, "resume": "a0"}]
    result, bases, gap = on_test_bases(meeting(events=events, robots=keys, rate=25, duration=35))
    assert gap > 0
    assert misses(bases, MEETING).max() < 0.06
    assert result.passed(strict=True)


@pytest.mark.parametrize(
    ("event", "watchdog", "stops"),
    [("kill", True, True), ("pause", True, True), ("leave", False, True), ("kill", False, False)],
)
def test_a_navigation_stack_without_an_agent_is_stopped_by_a_watchdog(event, watchdog, stops):
    events = [{"at": 4, event: "a0"}, {"at": 10, "resume" if event == "pause" else "start": "a0"}]
    keys = {"drive": "goal", "watchdog": watchdog}
    scenario = robots([[0, 0, 0], [0, 4, 0]], [[6, -2], [6, 2]], robots=keys, events=events)
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [0, 2]
    trace = simulate({**scenario, "rate": 25, "duration": 25}).trace
    x = np.interp([4, 7, 10, 15, 25], trace.time, trace.extras["robot_x"][:, 0])
    assert x[0] > 0.5 and (x[2] == x[1]) == stops
    assert x[3] > x[2] + 0.2 and abs(x[4] - 6) < 0.05


def test_the_same_seed_gives_the_same_run():
    scenario = meeting(events=[{"at": 3, "start": "a0"}], network={"loss": 0.2}, duration=6)
    first, second = (on_test_bases(scenario, 7)[1] for _ in range(2))
    assert first[0].pose != first[0].start
    assert [base.commands for base in first] == [base.commands for base in second]


def test_a_restart_keeps_the_centre_from_where_the_robot_started():
    events = [{"at": 3, "kill": "a0"}, {"at": 6, "start": "a0"}]
    scenario = robots([[0, 0, 0], [6, 0, 3]], [[0, 1], [0, -1]], events=events, rate=25, duration=0)
    result = simulate(scenario)
    extras, dead = result.trace.extras, np.searchsorted(result.trace.time, 6)
    stood = np.array([extras["robot_x"][dead, 0], extras["robot_y"][dead, 0]])
    assert stood[0] > 0.5
    assert distances(result, np.array([[3, 1], [3, -1]])).max() < 0.03


def test_a_robot_on_standby_is_avoided_until_it_joins():
    scenario = meeting(events=[{"at": 14, "start": "a1"}], rate=25, duration=28)
    scenario["agents"]["a1"] |= {"pose": [1.2, 0.1, 0], "standby": True}
    result = simulate(scenario)
    assert np.ptp(result.trace.extras["robot_x"][result.trace.time < 14, 1]) == 0
    assert distances(result, MEETING).max() < 0.03
    check_motion(result)


def test_the_summary_says_why_a_robot_is_held():
    scenario = meeting(rate=25, duration=3)
    adapters = bases_for_simulation(scenario, first_reading=(1, 1, 1), frame_id="odom")
    result = Result.of(Simulation(prepare(load_scenario(scenario)), adapters).run())
    assert any("a0 is held: its odometry first read" in note for note in result.summary["notes"])
    assert not result.summary["arrived"]
    assert adapters[0].base.pose == adapters[0].base.start


def test_a_robot_changes_places_with_one_that_a_navigation_stack_drives():
    scenario = robots([[0.6, 0, 1.6], [-0.6, 0, -1.5]], [[-0.6, 0], [0.6, 0]], duration=40)
    scenario["robots"]["radius"] = 0.32
    scenario["agents"]["a1"]["robot"] = {"drive": "goal", "odometry": "world"}
    result = simulate(scenario)
    assert miss(positions(result), [[-0.6, 0], [0.6, 0]]) < 0.1
    assert result.summary["min_gap"] > 0


@pytest.mark.slow
def test_a_robot_that_its_navigation_stack_cannot_get_out_of_a_ring_says_so():
    ring = [[0.4 * np.cos(angle), 0.4 * np.sin(angle)] for angle in np.arange(6) * np.pi / 3]
    scenario = robots([[0, 0, 0], *([*p, 0] for p in ring)], [[2, 0], *ring], rate=12.5)
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [0, 0]
    scenario["events"] = [{"at": 0, "kill": f"a{k}"} for k in range(1, 7)]
    scenario["agents"]["a0"]["robot"] = {"drive": "goal"}
    early, late = (simulate(scenario, {"duration": seconds}) for seconds in (15, 30))
    assert not late.summary["arrived"]
    assert "gets it no nearer" in late.describe() and "gets it no nearer" not in early.describe()


@pytest.mark.parametrize(("shift", "stays"), [(0.05, True), (0.09, False)])
def test_a_robot_that_a_stack_drives_stays_arrived_within_twice_the_tolerance(shift, stays):
    """Noise now and then looks like such a motion."""
    keys = {"drive": "goal", "odometry": "world", "goal_tolerance": 0.1}
    scenario = robots([[0, 0, 0], [3, 0, 0]], [[-1.5, 0], [1.5, 0]], rate=12.5, robots=keys)
    bases = bases_for_simulation(scenario, noise=0.0, odometry_rate=25)
    run, done = Simulation(prepare(load_scenario(scenario)), bases), []
    for step in range(100):
        bases[0].base.pose[1] += shift * (step in (70, 72, 74))
        run.step()
        done.append(run.floor.pilots[0].done)
    assert done[69] and all(done[69:]) == stays


def restart_beside_a_body(odometry, witnesses, falls_silent, down=0):
    """a1 drives into a0's way and dies, and its odometry then happens to read as its `pose`.
    Returns a0's base, and whether the summary says that it misses a1."""
    poses, offsets = [[-4, 2, 0], [-1, 1, 0], [-2, -3, 0]], [[-4, 2], [-2, 2], [-2, -3]]
    keys = {"rate": 25, "robots": {"odometry": odometry, "model": "holonomic"}}
    scenario = robots(poses[: 2 + witnesses], offsets[: 2 + witnesses], **keys)
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [0, 0]
    events = [{"at": 8, "kill": "a1"}, {"at": 10, "kill": "a0"}, {"at": 10.1 + down, "start": "a0"}]
    scenario["events"] = [*events, {"at": 17 + down, "order": {"goto": [4, 0]}}]
    adapters = bases_for_simulation(scenario, noise=0.002, grip=1.0, frame_id="odom")
    run, bases = Simulation(prepare(load_scenario(scenario)), adapters), [a.base for a in adapters]
    while run.time < 36 + 2 * down:
        if run.time > falls_silent:
            bases[1].silent, adapters[1].reading = True, None
        run.step()
        assert least_gap(bases) > 0
    return bases[:1], "nobody has told it where a1 is" in run.result().describe()


@pytest.mark.parametrize("witnesses", [1, 0])
@pytest.mark.parametrize(
    ("odometry", "falls_silent", "tells"),
    [("first", 99, False), ("auto", 99, False), ("start", 99, True), ("world", 9, False)],
)
@pytest.mark.slow
def test_a_restarted_agent_does_not_drive_through_a_dead_robot_that_had_left_its_pose(
    odometry, falls_silent, tells, witnesses
):
    end, holds = restart_beside_a_body(odometry, witnesses, falls_silent)
    assert holds == (not (witnesses or tells))
    assert misses(end, [[-4 if holds else 0, 2]]).max() < 0.05


@pytest.mark.slow
def test_an_agent_that_was_down_for_long_still_misses_a_robot_that_it_had_met():
    end, holds = restart_beside_a_body("world", witnesses=0, falls_silent=9, down=12)
    assert holds and misses(end, [[-4, 2]]).max() < 0.05


def test_a_stored_hold_outlasts_a_restart_although_the_simulation_lifts_start_held():
    keys = {"rate": 25, "robots": {"start_held": True}, "events": [{"at": 1, "start": "a0"}]}
    run = Simulation(prepare(load_scenario(robots([[0, 0, 0]], [[3, 0]], **keys))))
    run.floor.pilots[0].hold_fleet(run.floor.clock(0), True)
    run.run()
    assert run.floor.pilots[0].held
    assert run.floor.poses[0, 0] == 0
