"""The verdict on robots under orders, in a room and with a range, for poses that the test gives."""

import cmath
from dataclasses import asdict

import numpy as np
import pytest

from distopt_ros import load_scenario, simulate
from distopt_ros.agents.wire import Message
from distopt_ros.fleet.order import Order
from distopt_ros.judging.observer import Observer
from distopt_ros.judging.verdict import judge
from distopt_ros.preparation.prepared import prepare
from distopt_ros.results.result import Result
from support import robots

PAIR = [[-1, 0], [1, 0]]
SQUARE = [[1, 1], [1, -1], [-1, 1], [-1, -1]]


class Watch:
    """A monitor that hears agents with the right estimates, and records 0.25 s behind them."""

    def __init__(self, count, since=0.0, **keys):
        cost = {"type": "quadratic", "center": [0, 0]}
        agents = {f"a{k}": {"pose": [k, 0, 0], "cost": cost} for k in range(count)}
        scenario = {"agents": agents, "robots": {}, "rate": 20, "algorithm": "tree_newton", **keys}
        self.observer, self.tick = Observer(prepare(load_scenario(scenario))), round(20 * since)

    def run(self, until, points):
        """`points` are the robots', or a function of the time that gives them."""
        observer = self.observer
        while (now := self.tick / 20) <= until:
            payload = np.zeros(observer.layout.payload.shape[1])
            for agent, x in enumerate(observer.world.reference.estimate):
                payload[:3] = self.tick, *np.nan_to_num(x)
                observer.hear(Message(agent, now, 0, payload.tolist(), {}), now)
            at = np.array(points(now) if callable(points) else points, complex)
            observer.see(now, np.column_stack([at.real, at.imag, 0 * at.real]))
            observer.record_until(now - 0.25)
            self.tick += 1
        return self

    def hear(self, **keys):
        self.observer.hear_order(asdict(Order(**keys)))

    def result(self):
        self.observer.take_orders()
        return Result.of(judge(self.observer.recorder, self.observer.rates(), {}, []))


def kill(*names):
    return [{"at": 0.2, "kill": name} for name in names]


@pytest.mark.parametrize(
    ("shape", "events", "points", "arrived"),
    [
        (PAIR, [], [6, 4], True),
        (PAIR, [], [6, 4.15], False),
        (PAIR, [], [6, 9j, 4], True),
        (PAIR, [], [6, 4.33, 3.67], False),  # two stand beside a place, and neither on it
        (PAIR, [], [6, 4.33, 4], True),
        (SQUARE, [], [4 - 1j, 6 + 1j], True),
        (SQUARE, [], [4 - 1j, 5], False),
        (PAIR, kill("a0"), [4, 6, 9j], False),  # a dead robot does not fill a place
        (PAIR, kill("a0"), [4, 8, 9j], False),
        (PAIR, kill("a0"), [4.36, 6, 9j], False),  # whether the robots think it blocked
        (PAIR, kill("a0"), [4.34, 4, 6], True),  # or free
        (PAIR, kill("a0"), [4.6, 6, 9j], False),
        ([[0, 0]], kill("a0"), [5.2, 8, 9j], False),  # nobody has a place
        ("line", kill("a0"), [9j, 4.5, 5.5], True),
        ("line", kill("a0"), [4.3, 5, 6], True),  # it has grown by a place
        ("line", kill("a0"), [4.6 + 1j, 5, 6], True),  # for a body that has moved on since
        ("line", kill("a0"), [9j, 4, 7], False),
    ],
)
def test_who_has_arrived_in_a_shape(shape, events, points, arrived):
    order = {"goto": [5, 0], "shape": shape, "spacing": 1}
    result = Watch(len(points), order=order, events=events).run(1, points).result()
    assert result.summary["arrived"] is arrived
    assert result.passed(strict=True) is arrived


def test_a_robot_without_a_place_is_named():
    watch = Watch(3, order={"goto": [5, 0], "shape": PAIR}, events=kill("a0"))
    notes = watch.run(1, [4, 9j, 6]).result().summary["notes"]
    assert "the shape has no place left for a1" in notes


@pytest.mark.parametrize(("behind", "arrived"), [(0.0, True), (0.25, False)])
def test_poses_are_judged_against_the_places_of_their_own_moment(behind, arrived):
    def points(time):
        time -= behind
        return 0.5 * time + cmath.rect(1, 0.3 * time) * np.array([-1, 1])

    order = {"goto": ["0.5*t", 0], "heading": "0.3*t", "shape": PAIR}
    assert Watch(2, order=order).run(3, points).result().summary["arrived"] is arrived


def test_an_order_holds_from_its_own_time_and_the_last_one_is_judged_however_late():
    watch = Watch(2, order={"goto": [5, 0], "shape": PAIR}).run(1, [4, 6])
    watch.hear(goto=[5, 3], shape=PAIR, number=2, stamp=1.0)
    result = watch.run(2, [4 + 3j, 6 + 3j]).result()
    numbers = [sample.order.number for sample in result.trace.samples]
    assert numbers == np.where(result.trace.time < 1, 1, 2).tolist()
    assert list(result.world.marks) == [(0.0, "order 1"), (1.0, "order 2")]
    assert result.summary["arrived"]
    watch.hear(shape=PAIR, number=3, stamp=2.0)
    watch.hear(goto=[5, 3], shape=PAIR, number=2, stamp=1.0)  # from an agent that is behind
    summary = watch.result().summary
    assert not summary["arrived"]
    terms = {"goto": None, "shape": PAIR, "spacing": None, "heading": None, "speed": None}
    assert summary["order"] == {"number": 3, "at": 2.0, **terms}


def test_a_late_monitor_puts_the_scenarios_orders_on_top_of_an_operators():
    events = [{"at": 20, "order": {"goto": [5, 0]}}]
    watch = Watch(2, since=25, order={"shape": PAIR}, events=events).run(26, [4, 6])
    watch.hear(goto=[5, 0], shape=PAIR, heading=np.pi / 2, number=2, stamp=12.0)
    assert not watch.run(27, [4, 6]).result().summary["arrived"]
    assert watch.run(28, [5 - 1j, 5 + 1j]).result().summary["arrived"]


def test_an_unsound_order_is_not_taken():
    watch = Watch(2).run(1, [0.2, -0.2])
    with pytest.raises(KeyError):
        watch.hear(shape="nothing", number=1, stamp=0.5)
    assert watch.result().summary["order"] is None


@pytest.mark.parametrize(
    ("corner", "gap"),
    [(1 + 1.8j, 0.05), (1 + 1.9j, -0.05), (1 + 2.5j, -0.65), (1 - 0.7j, -0.25), (2.4, -0.05)],
)
def test_a_body_over_a_boundary_at_any_time_fails_a_strict_run(corner, gap):
    room = {
        "arena": [[-2, -2], [4, -2], [4, 2], [-2, 2]],
        "keep_out": [
            [[0.5, -0.6], [1.5, -0.6], [1.5, -1.5], [0.5, -1.5]],
            {"center": [3, 0], "radius": 0.5},
        ],
    }
    watch = Watch(2, robots=room, order={"shape": PAIR})
    result = watch.run(3, lambda t: [-1, 1 + (corner - 1) * max(1 - abs(t - 1), 0)]).result()
    assert result.summary["arrived"]
    assert result.summary["min_wall_gap"] == pytest.approx(gap)
    assert result.summary["trespass"] is (gap < 0)
    assert result.passed(strict=True) is (gap > 0)
    assert (f"a1 was {-gap:.3f} m outside" in result.describe()) is (gap < 0)


@pytest.mark.parametrize(
    ("first", "middle", "last", "events", "apart"),
    [
        ([-1, 0, 1], [-1, 0, 2], [-1, 0, 2], [], True),
        ([-1, 0, 1], [-1, 0, 2], [-1, 0, 1], [], False),
        ([-1, 0, 2], [-1, 0, 2], [-1, 0, 2], [], False),
        ([-1, 0, 1], [-1, 0, 2], [-1, 0, 1], [{"at": 3, "kill": "a1"}], False),
    ],
    ids=["for good", "for a while", "from the start", "by a death"],
)
def test_a_fleet_that_ends_apart_fails_a_strict_run(first, middle, last, events, apart):
    order = {"shape": [[x, 0] for x in last]}
    watch = Watch(3, network={"range": 1.5}, order=order, events=events)
    result = watch.run(1, first).run(2, middle).run(4, last).result()
    assert result.summary["arrived"]
    assert result.summary["driven_apart"] is apart
    assert ("driven apart into 2 separate groups" in result.headline()) is apart
    assert result.success and result.passed(strict=True) is (last == [-1, 0, 1] and not events)


def test_the_map_shows_the_room_and_the_places_of_each_moment():
    from distopt_ros.plots.maps import place_rings

    room = {
        "arena": [[-3, -3], [8, -3], [8, 3], [-3, 3]],
        "keep_out": [{"center": [2, 2], "radius": 0.5}],
    }
    events = [{"at": 1, "order": {"goto": [5, 0], "shape": SQUARE}}]
    result = Watch(2, robots=room, order={"shape": PAIR}, events=events).run(2, [0, 1]).result()

    def middles(collection):
        return [path.get_extents().get_points().mean(axis=0) for path in collection.get_paths()]

    np.testing.assert_allclose(middles(place_rings(result, 5)), PAIR, atol=1e-6)
    axes = result.plot().axes[-1]
    obstacles, places = axes.collections
    np.testing.assert_allclose(middles(obstacles), [[2, 2]], atol=1e-6)
    np.testing.assert_allclose(middles(places), np.add(SQUARE, [5, 0]), atol=1e-6)
    assert axes.patches[0].get_xy()[:4].tolist() == room["arena"]


def test_a_simulated_robot_that_starts_on_an_obstacle_is_named_as_held():
    scenario = robots([[0, 0, 0], [2, 0, 0]], PAIR, rate=25, duration=3, algorithm="tree_newton")
    scenario["robots"]["keep_out"] = [{"center": [2, 0.3], "radius": 0.2}]
    result = simulate(scenario)
    assert "a1 is held: at " in result.describe()
    assert "a1 was 0.050 m outside the `arena` or in a `keep_out` at 0.0 s" in result.describe()
    assert not result.passed(strict=True)


@pytest.mark.parametrize(("duration", "arrived"), [(4, False), (12, True)])
def test_a_convoy_has_not_arrived_while_it_is_on_its_way(duration, arrived):
    keys = {"rate": 25, "duration": duration, "order": {"goto": [1.5, 0], "speed": 0.25}}
    summary = simulate(robots([[-1, 0, 0], [1, 0, 0]], PAIR, **keys)).summary
    (behind, _), (ahead, _) = (agent["position"] for agent in summary["agents"].values())
    assert ahead - behind == pytest.approx(2, abs=0.05)
    assert ahead > 1.3
    assert summary["arrived"] is arrived is (ahead > 2.45)


@pytest.mark.parametrize(("duration", "arrived"), [(13.2, False), (20, True)])
def test_a_convoy_that_passes_over_empty_places_has_not_arrived(duration, arrived):
    cost = {"type": "quadratic", "center": [0, 0]}
    result = simulate(
        {
            "agents": {f"a{k}": {"pose": [0, k, 0], "cost": cost} for k in range(2)},
            "robots": {},
            "order": {"goto": [0, 0], "shape": [[0, 0], [0, 1], [-0.5, 0], [-0.5, 1]]},
            "events": [{"at": 5, "order": {"goto": [2, 0], "speed": 0.2}}],
            "rate": 25,
            "duration": duration,
        }
    )
    x = result.summary["agents"]["a0"]["position"][0]
    assert abs(x - (2 if arrived else 1.5)) < 0.05
    assert result.summary["arrived"] is arrived
    assert (f"a0 is {2 - x:.2f} m away" in result.describe()) is not arrived
