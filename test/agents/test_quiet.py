"""`radio: quiet` sends little, and loses no time by it."""

import numpy as np
import pytest

from distopt_ros import ScenarioError, load_scenario, simulate
from distopt_ros.agents import make_block
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from support import between, estimates, miss, quadratics

CENTRES = np.random.default_rng(0).uniform(-5, 5, (20, 2))
each_method = pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "tree_newton"])


def ring(size, algorithm, radio="quiet", **keys):
    scenario = quadratics(CENTRES[:size], algorithm=algorithm, radio=radio, **keys)
    return Simulation(prepare(load_scenario(scenario)))


def new_centre(at, *agents):
    cost = {"type": "quadratic", "center": [9, 9]}
    return [{"at": at, "agent": f"a{k}", "cost": cost} for k in agents]


def time_until(run, condition):
    began = run.time
    while not condition():
        run.step()
        assert run.time < began + 30
    return run.time - began


def packets_until(run, time):
    """For each agent and second."""
    before = run.channel.sent
    seconds = time_until(run, lambda: run.time >= time - 1e-9)
    return (run.channel.sent - before) / run.fleet.size / seconds


def time_to_reach(run, optimum):
    return time_until(run, lambda: miss(run.block.estimate, optimum) < 1e-6)


@each_method
def test_at_rest_each_neighbour_gets_five_packets_a_second(algorithm):
    run = ring(8, algorithm)
    packets_until(run, 2)
    assert packets_until(run, 5) == pytest.approx(2 * 5)
    assert run.block.claims.settled.all()
    assert miss(run.block.estimate, CENTRES[:8].mean(axis=0)) < 1e-6


def test_heavy_loss_on_a_dense_graph_leaves_it_quiet_and_whole():
    run = ring(12, "tree_newton", graph="complete", rate=20, network={"loss": 0.45})
    packets_until(run, 5)
    assert packets_until(run, 15) < 1.5 * 11 * 5
    assert run.block.claims.settled.all()


def test_a_slow_agent_on_a_lossy_link_does_not_make_the_quick_ones_chatter():
    scenario = quadratics(CENTRES[:4], algorithm="tree_newton", radio="quiet", graph="complete")
    scenario["agents"]["a3"]["rate"] = 3
    run = Simulation(prepare(load_scenario(scenario, {"network.loss": 0.45})))
    packets_until(run, 20)
    assert packets_until(run, 40) < 1.5 * 3 * 5
    assert run.block.claims.settled.all()


@each_method
def test_it_settles_about_as_soon_as_with_a_full_radio(algorithm):
    def times(radio):
        run = ring(8, algorithm, radio, events=new_centre(2.5, 5))
        first = time_to_reach(run, CENTRES[:8].mean(axis=0))
        packets_until(run, 2.5)
        optimum = (CENTRES[:8].sum(axis=0) - CENTRES[5] + 9) / 8
        return np.array([first, time_to_reach(run, optimum)])

    assert (times("quiet") <= 1.25 * times("full")).all()


@pytest.mark.parametrize("at", [2.0, 2.05, 2.1, 2.15])
def test_a_death_is_noticed_within_the_timeout_wherever_the_heartbeats_fall(at):
    run = ring(4, "tree_newton", events=[{"at": at, "kill": "a2"}])
    packets_until(run, at)
    assert 0.75 < time_until(run, lambda: run.block.unheard().sum() >= 2) <= 1.01


def test_loss_that_the_scenario_does_not_state_ends_no_link(monkeypatch):
    run, random = ring(8, "tree_newton"), np.random.default_rng(1)
    packets_until(run, 1)

    def lossy(now, count):
        return np.where(random.random(count) < 0.4, np.nan, 0.0)

    monkeypatch.setattr(run.channel, "send_many", lossy)
    while run.time < 12:
        run.step()
        assert not run.block.unheard().any()


@each_method
def test_a_new_centre_for_twenty_fits_a_lossy_channel(algorithm):
    network = {"capacity": 2300, "loss": 0.1}
    run = ring(20, algorithm, network=network, events=new_centre(5, *range(20)))
    packets_until(run, 5)
    if algorithm == "tree_newton":
        assert packets_until(run, 10) < 100
    else:  # a flow keeps the channel full until its law has done the work
        assert packets_until(run, 17) < 2300 / 20
    assert run.channel.dropped == 0
    assert run.block.claims.settled.all()
    assert miss(run.block.estimate, [9, 9]) < 1e-6


def behind_a_queue(run, monkeypatch):
    """As on a channel that others keep full: each packet waits for a tenth of a second."""

    def send_many(now, count):
        run.channel.sent += count
        return np.full(count, 0.1)

    monkeypatch.setattr(run.channel, "send_many", send_many)


@each_method
def test_late_answers_are_not_asked_for_at_every_tick(algorithm, monkeypatch):
    """A round trip takes 0.22 s, and gets two or three messages to each of two neighbours."""
    run = ring(8, algorithm, network={"capacity": 2300})
    behind_a_queue(run, monkeypatch)
    packets_until(run, 0.5)
    assert packets_until(run, 2) < 2 * 3 / 0.22


@pytest.mark.slow
def test_on_a_full_channel_a_flow_takes_about_as_many_round_trips_as_on_a_free_one(monkeypatch):
    free, full = (ring(8, "fixed_time_zgs", network={"capacity": 2300}) for _ in range(2))
    behind_a_queue(full, monkeypatch)
    optimum = CENTRES[:8].mean(axis=0)
    assert time_to_reach(full, optimum) / 0.22 < 2 * time_to_reach(free, optimum) / 0.02


def test_a_moving_optimum_is_followed_as_closely():
    def lag(radio):
        centres = [["sin(t)", 0], [1, 2], [3, 0], [0, 1]]
        result = simulate(quadratics(centres, algorithm="tree_newton", radio=radio, duration=3))
        return miss(estimates(result), [1 + np.sin(3) / 4, 0.75])

    assert lag("quiet") <= 1.01 * lag("full")


def test_methods_in_rounds_are_refused():
    with pytest.raises(ScenarioError, match="extra goes in rounds"):
        load_scenario(quadratics(algorithm="extra", radio="quiet"))


def test_agents_in_blocks_of_their_own_speak_at_the_same_ticks_as_in_one():
    """As in nodes, which skip most of an idle tick. One of them dies after two seconds."""
    ready = prepare(load_scenario(quadratics(CENTRES[:3], algorithm="tree_newton", radio="quiet")))

    def speech(parts):
        random = np.random.default_rng(0)
        blocks = [
            make_block(ready.fleet, [ready.members[k] for k in ids], np.array(ids), random)
            for ids in parts
        ]
        spoken = []
        for tick in range(-20, 400):
            mail = {}
            for block in blocks:
                alive = (block.ids > 0) | (tick < 200)
                if alive.any():
                    block.tick(tick / 100 if tick > 0 else None, alive / 100)
                    payload, link_payload = block.payload, block.link_payload
                    for slot in np.flatnonzero(block.speaking[block.owner]):
                        row = block.owner[slot]
                        mail[block.ids[row], block.peer[slot]] = [
                            *payload[row],
                            *link_payload[slot],
                        ]
            for block in blocks:
                for slot, link in enumerate(zip(block.peer, block.ids[block.owner], strict=True)):
                    if link in mail:
                        block.receive(np.array([slot]), np.array([mail[link]]))
            spoken.append(sorted(mail))
        return spoken

    together = speech([[0, 1, 2]])
    assert sum(map(bool, together[100:200])) <= 15
    assert speech([[0], [1], [2]]) == together


def test_a_resting_wave_waits_for_the_links_of_a_new_graph():
    """The root keeps two neighbours, whose old sums cover their old links."""
    edges = [[f"a{a}", f"a{b}"] for a, b in ("01", "02", "12", "26", "34", "35", "36", "45")]
    keys = {"graph": "star", "rate": 10, "events": [{"at": 3.75, "graph": {"edges": edges}}]}
    scenario = quadratics(np.arange(7.0), algorithm="tree_newton", radio="quiet", **keys)
    assert miss(between(simulate(scenario, {"duration": 7}), 2, 8), 3) < 1e-6
