"""A sample of the random trial, and the trial's own soundness."""

import json
import re

import numpy as np
import pytest
import yaml

from distopt_ros.agents import TreeBlock
from distopt_ros.agents.claims import Claims
from distopt_ros.agents.ledger import Ledger
from distopt_ros.algorithms.capping import Capping
from distopt_ros.algorithms.holder import Holders
from distopt_ros.algorithms.interior_search import InteriorSearch
from distopt_ros.fleet import member
from distopt_ros.fleet.order import Order
from distopt_ros.judging.flaws import Flaw
from distopt_ros.judging.supply_log import Spells
from distopt_ros.preparation import orders
from distopt_ros.problems import constrained_optimum
from distopt_ros.problems.local import Bounded
from distopt_ros.robots import pilot
from distopt_ros.robots.controller import Controller
from distopt_ros.robots.driving import driver
from distopt_ros.robots.holds import Holds
from distopt_ros.robots.locating.heading import HeadingCheck
from distopt_ros.robots.locating.peers import Peers
from distopt_ros.robots.locating.tethers import Tethers
from distopt_ros.robots.orders import aim, follower, sharing
from distopt_ros.robots.orders.book import OrderBook
from distopt_ros.robots.orders.switch import Switch
from distopt_ros.robots.pilot import Pilot
from distopt_ros.robots.surroundings import Trespass
from distopt_ros.sim import simulation
from promises.draw_mishaps import Mishap
from promises.judge import judge
from promises.scenarios import ROBOTS_EVERY, draw, kind_of
from promises.trial import scenario_of, trial, write_failure
from support import ROOT, distopt, long, quadratics, robots, schema_keys

NEVER_DRAWN = {
    "plugins": "they run code of the user's; test_extending.py has them",
    "cost.ridge.indices": "for LIBSVM files on several machines; test_samples.py has them",
    "cost.logistic.indices": "likewise",
}


def keys_of(value, at=""):
    """As `schema_keys`, of a scenario."""
    if isinstance(value, list):
        return set().union(*(keys_of(item, at) for item in value))
    if not isinstance(value, dict):
        return {f"{at[:-1]}={value}", f"{at}type={value}"}
    if at == "agents.":
        return keys_of(list(value.values()), "agents..")
    found, at = set(), at.replace("..", ".")
    if at.endswith("cost.") or at == "algorithm.":
        at = at.rpartition(".")[0].rpartition(".")[2] + "."
        found, at = {f"{at}type", f"{at}type={value['type']}"}, f"{at}{value['type']}."
    return found.union(*({at + key} | keys_of(item, f"{at}{key}.") for key, item in value.items()))


def folded(keys):
    """A graph is read by one piece of code, wherever it stands. So is an event's decimal mark."""
    keys = {
        re.sub(r"^events\.(cap|total|demand)\.decimal=", "events.decimal=", key) for key in keys
    }
    places = (
        "switching.graphs",
        "events.graph",
        "algorithm.push_pull.pull",
        "algorithm.push_pull.push",
    )
    for place in places:
        keys = {key.replace(f"{place}.", "graph.").replace(f"{place}=", "graph=") for key in keys}
    return {key.removeprefix("definitions.") for key in keys}


@pytest.mark.slow
def test_every_key_is_drawn():
    schema = json.loads((ROOT / "docs/scenario.schema.json").read_text("utf-8"))
    wanted = folded(schema_keys(schema) | schema_keys(schema["definitions"]["cost"], "cost."))
    wanted -= schema_keys(schema["definitions"]["cost"])
    assert {"robots.on_loss=hold", "cost.ridge.basis.scale", "algorithm.arnh.b"} <= wanted
    assert NEVER_DRAWN.keys() <= wanted
    missing = wanted - NEVER_DRAWN.keys()
    for seed in range(20_000):
        scenario = draw(seed)[0]
        name = scenario.get("algorithm")
        name = name["type"] if isinstance(name, dict) else name
        if any(key.startswith(f"algorithm.{name}.") for key in missing):
            scenario = scenario_of(seed)[0]  # with the gains that `check` prints
        if not (missing := missing - folded(keys_of(scenario))):
            break
    assert missing == set()


@pytest.mark.parametrize("first", [0, 50, *(long(first) for first in range(100, 300, 50))])
@pytest.mark.slow
def test_a_sample(first):
    seeds = (seed for seed in range(first, first + 50) if kind_of(seed) == "others")
    verdicts = {seed: trial(seed) for seed in seeds}
    assert {seed: each.detail for seed, each in verdicts.items() if each.promise} == {}


@pytest.mark.parametrize("first", [100, long(120)])
@pytest.mark.slow
def test_a_sample_with_robots(first):
    seeds = (k * ROBOTS_EVERY for k in range(first, first + 20))
    verdicts = {seed: trial(seed) for seed in seeds if kind_of(seed) == "others"}
    assert {seed: each.detail for seed, each in verdicts.items() if each.promise} == {}


def after(monkeypatch, owner, name, spoil):
    sound = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda self, *a: (sound(self, *a), spoil(self))[0])


KILL = {"seed": 0, "rate": 20, "events": [{"at": 2, "kill": "a1"}]}
SWAP = {**robots([[-1, 0, 0], [1, 0, 3.14]], [[1, 0], [-1, 0]]), "seed": 0, "rate": 25}


def test_the_judge_sees_a_false_claim(monkeypatch):
    after(monkeypatch, Claims, "judge", lambda claims: claims.settled.fill(True))
    assert judge(quadratics(**KILL), {}).promise == "false claim"


def test_the_judge_sees_a_missing_claim(monkeypatch):
    after(monkeypatch, Claims, "judge", lambda claims: claims.settled.fill(False))
    assert judge(quadratics(**KILL), {}).promise == "no claim"


def test_the_judge_sees_a_wrong_answer(monkeypatch):
    monkeypatch.setattr(Ledger, "disown", lambda *_: None)
    assert judge(quadratics(**KILL), {}).promise == "answer"


def test_the_judge_sees_a_wild_estimate(monkeypatch):
    after(monkeypatch, TreeBlock, "tick", lambda block: np.put(block.estimate, 0, 50))
    assert judge(quadratics(algorithm="tree_newton", **KILL), {}).promise == "box"


def test_the_judge_takes_any_of_many_optima_and_no_other_point(monkeypatch):
    agents = {
        f"a{k}": {"cost": {"type": "distance", "center": [c]}} for k, c in enumerate((0, 1, 3))
    }
    scenario = {"agents": agents, "algorithm": "tree_newton", **KILL}
    assert judge(scenario, {}).figures["ends with many optima"]

    def push_out(block):
        block.estimate[block.claims.members == 2] = 3.1

    after(monkeypatch, TreeBlock, "tick", push_out)
    assert judge(scenario, {}).promise == "answer"


def test_the_judge_sees_a_cut_that_moves_a_fleet_at_rest(monkeypatch):
    after(monkeypatch, Ledger, "end", lambda ledger: ledger.remainder.fill(0))
    scenario = quadratics(**{**KILL, "events": [{"at": 8, "cut": ["a0", "a1"]}]})
    assert judge(scenario, {}).promise == "at rest"


def test_an_agent_that_was_left_out_of_a_ring_is_counted_again_in_the_stated_time(monkeypatch):
    events = [{"at": 0.8 * k, "start": "a3"} for k in range(2, 7)]
    keys = {"algorithm": "tree_newton", "seed": 0, "rate": 10, "events": events}
    scenario = quadratics(np.arange(7.0) ** 2, **keys)
    assert judge(scenario, {}).detail == ""
    after(monkeypatch, TreeBlock, "tick", lambda b: np.putmask(b._spoiling, b._spoiling > 2, 9))
    assert judge(scenario, {}).promise == "waves"


def test_the_judge_sees_waves_that_wait_for_an_agent_long_dead(monkeypatch):
    change = {"at": 3.05, "agent": "a0", "cost": {"type": "quadratic", "center": [9, 9]}}
    events = [{"at": 0.1, "kill": "a3"}, {"at": 3, "start": "a2"}, change]
    keys = {"algorithm": "tree_newton", "seed": 0, "graph": "complete", "events": events}
    scenario = quadratics(**keys)
    assert judge(scenario, {}).detail == ""
    monkeypatch.setattr(TreeBlock, "_spare", lambda block: np.zeros(len(block.owner), bool))
    assert judge(scenario, {}).promise == "waves"


def test_the_judge_sees_a_shortfall_that_is_not_reported(monkeypatch):
    monkeypatch.setattr(Spells, "observe", lambda *_: None)
    scenario = quadratics([1, 2, 3], problem="allocation", total=9, **KILL)
    assert judge(scenario, {}).promise == "supply"


@pytest.mark.parametrize("keys", [{"problem": "allocation", "total": 9}, {"duration": 1000}])
def test_the_judge_sees_a_false_success(monkeypatch, keys):
    scenario = quadratics([1, 2, 3], **{**KILL, "duration": 0, **keys})
    assert judge(scenario, {}).figures["runs that fail"]
    monkeypatch.setattr(Flaw, "fails", lambda *_: False)
    assert judge(scenario, {}).promise in ("success", "strict")


def test_the_judge_sees_contact(monkeypatch):
    assert not judge(SWAP, {}, test_bases=True).promise
    monkeypatch.setattr("distopt_ros.robots.locating.peers.Peers.obstacles", lambda *_: [])
    assert judge(SWAP, {}, test_bases=True).promise == "contact"


def test_the_judge_sees_robots_that_do_not_arrive(monkeypatch):
    monkeypatch.setattr(driver.Driver, "drive", lambda self, now, *_: self.stop(now))
    monkeypatch.setattr("promises.robots.PATIENCE", 5)
    assert judge(SWAP, {}).promise == "arrival"


PAIR = {**robots([[0, 0, 0], [0, 1, 0]], [[0, -0.5], [0, 0.5]]), "seed": 0, "rate": 12.5}
LINE = {**PAIR, "order": {"goto": [1, 0.5], "shape": "line", "heading": 1.5}}
SLOW_LINE = {**PAIR, "order": {"goto": [0, 0.5], "shape": "line", "spacing": 3, "speed": 0.15}}
RESTARTS = {**LINE, "events": [{"at": 3, "start": "a0"}, {"at": 3, "start": "a1"}]}
TABLE = {**PAIR, "order": {"goto": [2, 0.5]}}
TABLE["robots"] = {"keep_out": [{"center": [1, 0], "radius": 0.2}]}
WALLED = {**LINE, "robots": {"arena": [[-1, -1], [1, -1], [1, 2], [-1, 2]]}}
IN_A_WALL = {**LINE, "robots": {"keep_out": [{"center": [-0.2, 0], "radius": 0.1}]}}
APART = {**PAIR, "network": {"range": 1.3}, "order": {"shape": "line", "spacing": 2}}
STRAGGLER = {**LINE, **robots([[1, 0, 0], [-2, 1, 0]], [[0, -0.5], [0, 0.5]])}
TOLD = [{"at": 1, "order": {"goto": [0.5, 0.5]}, "to": 1}]
HOLD = [{"at": 1, "held": True, "to": 1}, {"at": 8, "held": False, "to": 0}]


def ignore(*_):
    pass


def all_to_one_place(points, *_):
    return [0] * len(points)


def plan_anew(patch):
    def swap_places(self):
        if self._index == 0 and self._reviewed_at > 8 and self.assignment.serial < 1000:
            swapped = {k: 1 - place for k, place in self.assignment.places.items()}
            self._assignments.newest = self.assignment._replace(serial=1000, places=swapped)

    after(patch, follower.Follower, "listen", swap_places)


def replaced(owner, name, value):
    return lambda patch: patch.setattr(owner, name, value)


def summary_with(**wrong):
    def spoil(patch):
        def result(run, sound=simulation.Simulation.result):
            outcome = sound(run)
            outcome.summary.update(wrong)
            return outcome

        patch.setattr(simulation.Simulation, "result", result)

    return spoil


def hears_only_holds(switch, robot, theirs, sound=Switch.merge):
    return theirs[1] and sound(switch, robot, theirs)


def blind_controller(robot, index, interval, walls):
    return Controller(robot, index, interval, None)


def done_alone(self, group, arrived):
    return arrived


def forget_holds(patch):
    for source in ("restore", "recall"):
        patch.setattr(Holds, source, ignore)


def nobody(_):
    return []


def trust(check, *_):
    check.error = 0.0


FAULTS = {
    "an order is not passed on": ("order", LINE, TOLD, replaced(OrderBook, "merge", ignore)),
    "an order is not stored": ("order", RESTARTS, TOLD, replaced(OrderBook, "restore", ignore)),
    "a hold is not passed on": ("hold", LINE, HOLD, replaced(Switch, "merge", ignore)),
    "a hold is not stored": ("hold", RESTARTS, HOLD, forget_holds),
    "a hold does not stop": ("stop", TABLE, HOLD, replaced(Pilot, "_reason", lambda *_: "")),
    "a release is lost": ("release", LINE, HOLD, replaced(Switch, "merge", hears_only_holds)),
    "two share a place": ("one place", LINE, [], replaced(sharing, "share_out", all_to_one_place)),
    "places flip": (
        "plan",
        {**LINE, "events": [{"at": 9, "restore": ["a0", "a1"]}]},
        [],
        plan_anew,
    ),
    "arrived too soon": ("arrived", LINE, [], replaced(Pilot, "is_in_place", True)),
    "the wrong heading": ("arrived", LINE, [], replaced(Order, "heading_at", lambda *_: 0.0)),
    "moved too far": ("arrived", WALLED, [], replaced(aim, "fitted", lambda *_: 0.3 + 0.5j)),
    "done too soon": ("done", STRAGGLER, [], replaced(follower.Follower, "is_done", done_alone)),
    "too fast": ("speed", SLOW_LINE, [], replaced(aim, "_CATCHING_UP", 5.0)),
    "never done": ("no done", LINE, [], replaced(Pilot, "done", False)),
    "walls are not seen": ("walls", TABLE, [], replaced(pilot, "Controller", blind_controller)),
    "it drives out of a wall": ("stop", IN_A_WALL, [], replaced(Trespass, "found_at", ignore)),
    "a fit is denied": ("refused", WALLED, [], replaced(orders, "where_it_fits", ignore)),
    "links are given up": ("split", APART, [], replaced(Tethers, "needed", lambda *_: [])),
    "the summary denies arrival": ("summary", LINE, [], summary_with(arrived=False)),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_the_judge_sees_a_fault_of_orders_or_rooms(fault, monkeypatch):
    promise, scenario, acts, spoil = FAULTS[fault]
    assert judge(scenario, {}, acts=acts).detail == ""
    spoil(monkeypatch)
    monkeypatch.setattr("promises.robots.PATIENCE", 15)
    assert judge(scenario, {}, acts=acts).promise == promise


TRACKED = {**PAIR, "robots": {"odometry": "world"}, "order": {"goto": [3, 0.5]}}
ON_WHEELS = {**TRACKED, "robots": {"odometry": "start"}}
ASKEW, CARRIED = Mishap("heading", 0, error=0.6, pose_is_copied=True), Mishap("carried", 0, 1, 2)
MISHAPS = {
    "a heading is believed": ("heading", TRACKED, ASKEW, replaced(HeadingCheck, "_judge", trust)),
    "a loss is overlooked": ("no reason", ON_WHEELS, CARRIED, replaced(Peers, "lost", nobody)),
    "a release is of no use": ("arrival", TRACKED, CARRIED, replaced(Pilot, "_release", ignore)),
}


@pytest.mark.parametrize("fault", MISHAPS)
@pytest.mark.slow
def test_the_judge_sees_a_mishap_that_is_handled_wrongly(fault, monkeypatch):
    promise, scenario, mishap, spoil = MISHAPS[fault]
    options = {"test_bases": True, "acts": [], "befall": lambda *_: mishap}
    assert judge(scenario, {}, **options).detail == ""
    spoil(monkeypatch)
    monkeypatch.setattr("promises.robots.PATIENCE", 15)
    assert judge(scenario, {}, **options).promise == promise


def test_the_judge_sees_an_order_that_is_done_with_a_place_under_a_dead_robot(monkeypatch):
    order = {"goto": [0, 0], "shape": [[0, 0], [1, 1]]}
    scenario = {**PAIR, "order": order, "events": [{"at": 0.1, "kill": "a0"}]}
    assert "no `done`, as a place lies under a dead robot" in judge(scenario, {}, acts=[]).figures
    monkeypatch.setattr(follower, "covering", ignore)
    assert judge(scenario, {}, acts=[]).promise == "done"


def test_speeds_are_judged_by_the_steps_of_agents_that_are_all_slower_than_the_fleets_rate():
    agents = {name: {**agent, "rate": 5} for name, agent in PAIR["agents"].items()}
    scenario = {**PAIR, "agents": agents, "order": {"goto": [1.5, 0.5], "speed": 0.3}}
    assert "seconds to arrive" in judge(scenario, {}, acts=[]).figures


def test_each_group_of_a_split_fleet_travels_to_its_own_point():
    scenario = {**PAIR, "order": {"speed": 0.3}, "events": [{"at": 0.5, "cut": ["a0", "a1"]}]}
    assert "seconds to arrive" in judge(scenario, {}, acts=[]).figures


def test_a_formation_that_travels_off_a_dead_robot_fills_the_place_that_it_blocked():
    events = [{"at": 0.1, "kill": "a0"}, {"at": 7, "order": {"goto": [1, 1], "speed": 0.4}}]
    scenario = {**PAIR, "order": {"goto": [0, 0], "shape": [[0, 0]]}, "events": events}
    assert "seconds to arrive" in judge(scenario, {}, acts=[]).figures


@pytest.mark.slow
def test_a_failure_is_written_as_a_small_scenario_that_sim_repeats(monkeypatch, tmp_path):
    """The judge is made to object to any kill, so that the sound product fails."""

    def object_to_a_kill(promise):
        scene = promise.scene
        killed = any("kill" in event for event in scene.events)
        scene.require(not killed, "kill", lambda: float(scene.estimates[scene.rows].sum()))

    monkeypatch.setattr("promises.estimates.Waves.step", object_to_a_kill)
    seed = next(
        k
        for k in range(1, 999)
        if str(draw(k)[0].get("events")).count("'at'") > 3 and trial(k).promise
    )
    path = write_failure(seed, trial(seed), tmp_path)
    assert path.read_text().count("at:") == 1
    assert distopt("sim", path, "--out", "out").returncode in (0, 1)
    agents = json.loads((tmp_path / "out/summary.json").read_text())["agents"].values()
    told = float(path.read_text().partition("\n")[0].rpartition(" ")[2])
    assert np.sum([agent["estimate"] for agent in agents]) == pytest.approx(told, rel=1e-12)


@pytest.mark.parametrize(("kind", "count"), [("caps", 12), ("constraints", 8), ("leaving", 3)])
@pytest.mark.slow
def test_a_sample_of_one_kind(kind, count):
    seeds = [seed for seed in range(1000, 2000) if kind_of(seed) == kind][:count]
    verdicts = {seed: trial(seed) for seed in seeds}
    assert {seed: each.detail for seed, each in verdicts.items() if each.promise} == {}


def capped(*events):
    keys = {"problem": "allocation", "cap": 9, "seed": 0, "rate": 10, "events": list(events)}
    return quadratics([4, 5, 6], **keys)


def walled(*events):
    scenario = quadratics([[4, 0], [5, 1], [6, 5]], seed=0, rate=10, events=list(events))
    scenario["agents"]["a1"]["constraints"] = ["x1^2 + x2^2 <= 4"]
    return scenario


def test_a_minority_gives_way_when_a_rise_that_a_silent_majority_took_is_taken_back():
    cuts = [{"at": 4, "cut": ["a2", other]} for other in ("a0", "a1")]
    pauses = [{"at": 10, "pause": name} for name in ("a0", "a1")]
    scenario = capped(*cuts, {"at": 7, "cap": 12}, *pauses, {"at": 11, "cap": 10})
    assert judge(scenario, {}).detail == ""


def test_an_agent_that_is_killed_as_it_leaves_hands_nothing_on():
    assert judge(capped({"at": 4, "kill": "a2"}, {"at": 4, "leave": "a2"}), {}).detail == ""


def at(time, **agents):
    return [{"at": time, kind: each} for kind, names in agents.items() for each in names]


def on_a_full_graph(size, cap, events):
    keys = {"problem": "allocation", "cap": cap, "seed": 0, "rate": 10, "graph": "complete"}
    scenario = quadratics([9] * size, events=events, **keys)
    for agent in scenario["agents"].values():
        agent["limits"] = [0, None]
    return scenario


def test_restarts_do_not_trust_old_news_that_an_agent_has_left():
    links = [["a3", other] for other in ("a0", "a1", "a2", "a4")]
    events = at(2, leave=["a4"]) + at(3, cut=links) + at(4, start=["a4"]) + at(9, pause=["a4"])
    events += at(10, start=["a0", "a1", "a2"], restore=links)
    assert judge(on_a_full_graph(5, 10, events), {}).detail == ""


def test_agents_that_restart_and_leave_do_not_free_the_share_of_one_that_only_they_knew():
    links = [["a2", other] for other in ("a0", "a1", "a3")]
    events = at(3, cut=links) + at(4, start=["a3"]) + at(9, kill=["a3"])
    events += at(10, start=["a0", "a1"], restore=links) + at(14, leave=["a0", "a1"])
    scenario = on_a_full_graph(4, 9, events)
    scenario["agents"]["a3"]["standby"] = True
    assert judge(scenario, {}).detail == ""


@pytest.mark.parametrize("end", ["kill", "leave", "start"])
def test_what_a_supplier_made_room_for_is_given_up_although_another_is_silent(end):
    scenario = on_a_full_graph(4, 9, at(3, kill=["a2"]) + at(6, **{end: ["a3"]}))
    scenario["agents"]["a3"] = {"cost": {"type": "quadratic", "center": 0}, "limits": [-3, 0]}
    assert judge(scenario, {}).detail == ""


@pytest.mark.parametrize("length", [10, 2000])
def test_a_minimum_at_the_tip_of_a_distance_is_no_contradiction(length):
    scenario = walled()
    for agent, weight in zip(scenario["agents"].values(), (2.7, 1, 1), strict=True):
        centre = (length * np.array(agent["cost"]["center"])).tolist()
        agent["cost"] = {"type": "distance", "center": centre, "weight": weight}
        agent |= {"limits": [-9 * length, 9 * length], "constraints": []}
    assert judge(scenario, {}).figures.keys() >= {"errors under a cap or constraints"}


def test_a_slow_agent_hears_a_farewell_that_comes_between_its_ticks():
    scenario = on_a_full_graph(3, 9, at(12.1, leave=["a2"]))
    for name in ("a0", "a1"):
        scenario["agents"][name]["rate"] = 3
    assert judge(scenario, {}).figures.get("clean leaves at rest")


def test_an_agent_that_is_paused_as_it_restarts_counts_as_taking_nothing():
    events = at(3, start=["a2"], pause=["a2"]) + at(4, cap=[7])
    assert judge(on_a_full_graph(3, 9, events), {}).detail == ""


def test_an_excess_is_measured_against_the_cap_of_its_moment_also_with_constraints():
    scenario = on_a_full_graph(2, {"file": "cap.csv"}, []) | {"rate": 50}
    scenario["agents"]["a0"]["constraints"] = []
    scenario["events"] = at(3.51, kill=["a0", "a1"]) + at(4.11, cap=[9])
    assert judge(scenario, {"cap.csv": "4,9\n4.2,1\n"}).detail == ""


def grants(change):
    def spoil(patch):
        def grant(self, plan, *others, sound=Capping._grant):
            change(plan, *others)
            sound(self, plan, *others)

        patch.setattr(Capping, "_grant", grant)

    return spoil


def counts_itself_whole(plan, *_):
    plan["whole"] = 1.0


def loses_a_tenth(plan, said, *_):
    said["held"] *= 1.0 if plan["whole"] else 0.9


def hears_no_lower_cap(plan, said, peaks):
    peaks["minus_cap"] = -9.0


def no_ceiling(holders):
    return np.full(holders.share.shape, np.inf)


def allows_all(_, rows, *__):
    return np.full(np.shape(rows), True)


def misread(level):
    def parse(text, sound=member.parse_constraint):
        return sound(text.replace("<= 4", f"<= {level}"))

    return replaced(member, "parse_constraint", parse)


DEATH, LEAVING, FALL = {"at": 6, "kill": "a2"}, {"at": 6, "leave": "a2"}, {"at": 6, "cap": 5}
BEHIND_A_CUT = capped({"at": 5.5, "cut": ["a0", "a1"]}, FALL) | {"link_timeout": 15}
RAISED_LIMIT = capped({"at": 6, "agent": "a0", "limits": [6, 8]})
FAR_OFF = {"at": 1, "agent": "a0", "limits": [3, 4]}
LIMITS = {
    "a silent share is given away": ("cap", capped(DEATH), grants(counts_itself_whole)),
    "too much stays reserved": ("answer", capped(DEATH), grants(loses_a_tenth)),
    "the waves ignore a lower cap": ("answer", capped(FALL), grants(hears_no_lower_cap)),
    "a lower cap waits for a wave": (
        "cap",
        BEHIND_A_CUT,
        replaced(Holders, "_ceiling", no_ceiling),
    ),
    "an amount is clipped": ("constraints", RAISED_LIMIT, replaced(Bounded, "allows", allows_all)),
    "no farewell": ("false claim", capped(LEAVING), replaced(Holders, "hear_farewell", ignore)),
    "an excess is not told": ("supply", capped(DEATH, FALL), replaced(Spells, "observe", ignore)),
    "a constraint is missed": ("constraints", walled(), misread(4.001)),
    "a constraint is too tight": ("false claim", walled(), misread(3.9999)),
    "no word of it": ("answer", walled(FAR_OFF), replaced(InteriorSearch, "trouble", ignore)),
}


@pytest.mark.parametrize("fault", LIMITS)
@pytest.mark.slow
def test_the_judge_sees_a_fault_of_a_cap_or_of_constraints(fault, monkeypatch):
    promise, scenario, spoil = LIMITS[fault]
    assert judge(scenario, {}).detail == ""
    spoil(monkeypatch)
    monkeypatch.setattr("promises.limits.SOLVE", 60)
    assert judge(scenario, {}).promise == promise


def test_the_judge_sees_a_refusal_that_names_the_wrong_agents(monkeypatch):
    scenario = walled()
    scenario["agents"]["a0"]["limits"] = [3, 4]
    assert judge(scenario, {}).figures == {"refused, as limits or constraints contradict": 1}
    monkeypatch.setattr(constrained_optimum, "_listed", lambda *_: "a0, a1 and a2")
    assert judge(scenario, {}).promise == "refused"


def test_the_judge_checks_the_time_at_which_constraints_are_said_to_leave_no_room(monkeypatch):
    scenario = quadratics([0, 1], seed=0, duration=0)
    scenario["agents"]["a0"] |= {"limits": [0, 4], "constraints": ["x1 <= 5 - 0.1*t"]}
    assert judge(scenario, {}).figures == {"refused, as limits or constraints contradict": 1}
    at = member.Member.at
    monkeypatch.setattr(member.Member, "at", lambda self, time: at(self, 10 * time))
    assert judge(scenario, {}).promise == "refused"


CORNERS = sorted((ROOT / "test/product/corners").glob("*.yaml"))


@pytest.mark.parametrize("path", CORNERS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_corner_that_is_seldom_drawn(path):
    scenario = yaml.safe_load(path.read_text("utf-8"))
    acts = None if "with_an_operator" in path.stem else []
    assert judge(scenario, {}, "on_test_bases" in path.stem, acts).detail == ""
