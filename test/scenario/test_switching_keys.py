"""Which links a scenario's signal has on at each time, and what `check` says of it."""

import json
import re
from itertools import islice

import numpy as np
import pytest
from matplotlib.figure import Figure
from signal_trials import as_events, as_table, edges, halves

from distopt_ros import ScenarioError, load_scenario, simulate
from distopt_ros.advice.switching import signal_report
from distopt_ros.advice.traffic import traffic_report
from distopt_ros.fleet.settings import Fleet
from distopt_ros.graphs.schedule import graph_at
from distopt_ros.plots.graphs import draw_links
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from support import distopt_here, quadratics

THREE = [edges([(0, 1)]), edges([(1, 2)]), edges([(2, 3)])]
DRAWN = {"graphs": ["ring", "star"], "sequence": "random", "links_up": 0.7}
DRAWN["dwell"] = {"min": 0.05, "max": 0.2}


def fleet_of(size=4, **keys):
    return load_scenario(quadratics(range(size), **keys)).fleet


def turns_of(count, **switching):
    return list(islice(fleet_of(switching=switching).opening.signal.turns(0), count))


def links_at(fleet, time):
    return {(a, b) for a, b, _ in graph_at(fleet.stages, time).arcs.tolist() if a < b}


def test_each_graph_may_have_its_own_dwell():
    fleet = fleet_of(switching={"graphs": THREE, "dwell": [0.1, 0.2, 0.4]})
    firsts = [min(links_at(fleet, 7000 + tenths / 10))[0] for tenths in range(8)]
    assert firsts == [0, 1, 1, 2, 2, 2, 2, 0]


def test_a_markov_chain_keeps_to_its_matrix_and_random_dwells_to_their_range():
    matrix = [[0.5, 0.5, 0], [0.1, 0.2, 0.7], [1, 0, 0]]
    turns = turns_of(20_000, graphs=THREE, sequence=matrix, dwell={"min": 0.1, "max": 0.3})
    states, counts = [turn.graph.sender.min() for turn in turns], np.zeros((3, 3))
    np.add.at(counts, (states[:-1], states[1:]), 1)
    assert states[0] == 0
    assert counts / counts.sum(axis=1, keepdims=True) == pytest.approx(np.array(matrix), abs=0.02)
    assert not counts[np.array(matrix) == 0].any()
    dwells = np.diff([turn.start for turn in turns])
    assert np.quantile(dwells, [0, 0.5, 1]) == pytest.approx([0.1, 0.2, 0.3], abs=0.003)


def test_links_fail_independently_and_both_ways_at_once():
    turns = turns_of(3000, graphs=["ring"], dwell=0.1, links_up=0.7)
    ring = np.arange(4), np.roll(np.arange(4), 1)
    on = np.array([turn.graph.index_of(*ring) >= 0 for turn in turns])
    assert not any(turn.graph.directed for turn in turns)
    assert on.mean(axis=0) == pytest.approx(0.7, abs=0.03)
    assert np.corrcoef(np.hstack([on[1:], on[:-1]]).T) == pytest.approx(np.eye(8), abs=0.07)


def test_the_seed_alone_gives_the_graph_of_a_time():
    fleet, times = fleet_of(switching=DRAWN, seed=5), np.arange(0, 200, 0.73)
    expected = [links_at(fleet, time) for time in times]
    late = Fleet.from_plain(json.loads(json.dumps(fleet.to_plain())))
    assert [links_at(late, time) for time in times[::-1]] == expected[::-1]
    other = fleet_of(switching=DRAWN, seed=6)
    assert [links_at(other, time) for time in times] != expected


def gexf(edge, node="", graph='timeformat="double"'):
    return f"""<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">
    <graph mode="dynamic" {graph}>
    <nodes><node id="a0"/><node id="a1"/><node id="a2" {node}/></nodes>
    <edges><edge id="0" source="a0" target="a1"/>
    <edge id="1" source="a1" target="a2" {edge}</edge></edges></graph></gexf>"""


FILES = {
    "table": "start,end,a,b\n0,,a0,a1\n1.5,3,a1,a2\n",
    "spreadsheet": "Contacts\n\nSource;Target;Start (s);End (s)\na0;a1;0;inf\na2;a1;1,5;3\n",
    "two spells": "start end a b\n0 9 a0 a1\n1.5 2.5 a1 a2\n2 3 a1 a2\n",
    "attributes": gexf('start="1.5" end="3">'),
    "no format": gexf('start="1.5" endopen="3">', graph=""),
    "a node that goes": gexf('><spells><spell start="1.5"/></spells>', node='end="3"'),
}


@pytest.mark.parametrize("key", ["graph", "switching"])
@pytest.mark.parametrize("name", FILES)
def test_timed_links(name, key, tmp_path):
    (path := tmp_path / "links").write_text(FILES[name])
    fleet = fleet_of(3, **{key: {"file": path}})
    short, whole = {(0, 1)}, {(0, 1), (1, 2)}
    assert [links_at(fleet, t) for t in (0, 1.49, 1.5, 2.99, 3)] == [short] * 2 + [whole] * 2 + [
        short
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a0,a1\n", "expected a header with `start,end,a,b`"),
        ("start,end,a,b\n2,1,a0,a1\n", "row 2: ends at 1 s, but starts at 2 s"),
        ("start,end,a,b\n0,soon,a0,a1\n", "row 2: expected a number as `end`"),
        ("start,end,a,b\n0,1,a0,a7\n", "row 2: unknown agent"),
        ("start,end,a,b\n0,1,5,a0,a1\n", "row 2: has more cells"),
        ("start,end,a,b\n1700000000,1700000005,a0,a1\n", "after the `duration`"),
        ("start,end,a,b\n0,1,a0,a1\n", "disconnected"),
        (gexf('start="2024-01-01">', graph='timeformat="date"'), "intervals in seconds"),
    ],
)
def test_bad_timed_links(text, cause, tmp_path):
    (path := tmp_path / "links").write_text(text)
    with pytest.raises(ScenarioError, match=re.escape(cause)):
        simulate(quadratics(range(3), switching={"file": path}))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"dwell": [1, 2]}, "one for each of the 3 graphs"),
        ({"dwell": {"min": 2, "max": 1}}, "less than `min`"),
        ({"dwell": 1e-6, "sequence": "random"}, "a tenth of a tick"),
        ({"sequence": "markov"}, "unknown value"),
        ({"sequence": [[1]]}, "3 rows of 3"),
        ({"sequence": [[0.5, 0.2, 0.1]] * 3}, "add up to 0.8"),
        ({"sequence": [[0, 1, 0], [1, 0, 0], [1, 0, 0]]}, "to graphs.2 and back"),
        ({"links_up": 90}, "at most 1"),
        ({"file": "links.csv"}, "does not go with `file`"),
        ({"dwell": None}, "'dwell' is missing"),
    ],
)
def test_bad_signals(keys, cause):
    with pytest.raises(ScenarioError, match=re.escape(cause)):
        fleet_of(switching={"graphs": THREE, "dwell": 1, **keys})


def test_check_finds_the_window_of_a_signal_however_it_is_written():
    cycle = {"switching": {"dwell": 0.1, "graphs": list(map(edges, halves(6)))}}
    for keys in cycle, as_events([(k / 10, halves(6)[k % 2]) for k in range(100)]):
        report = signal_report(fleet_of(6, **keys))
        assert (report["jointly_connected"], report["window"], report["apart"]) == (True, 0.1, [])
        assert (report["least_lambda2"], report["theorem"]) == (0, None)
        assert report["mean_lambda2"] == pytest.approx(1 - np.cos(np.pi / 3))


def test_check_names_the_theorem_and_the_times_apart():
    report = signal_report(load_scenario("switching").fleet)
    assert report["least_lambda2"] == pytest.approx(2 - 2 * np.cos(np.pi / 6))
    assert report["theorem"] == "fixed-time Theorem 2"
    assert signal_report(load_scenario("switching", {"algorithm": "zgs"}).fleet)["theorem"] is None
    split = signal_report(load_scenario("switching_partition", {"duration": 5}).fleet)
    assert (split["jointly_connected"], split["apart"]) == (False, [[4, None]])
    text = distopt_here("check", "switching_joint", "--rehearse=0").stdout
    assert "jointly connected in every window longer than 0.25 s" in " ".join(text.split())


def reported(size=4, **keys):
    scenario = load_scenario(quadratics(range(size), **keys))
    return signal_report(scenario.fleet, scenario.events)


@pytest.mark.parametrize(
    "events",
    [
        [{"at": 1, "cut": ["a1", "a0"]}, {"at": 1, "cut": ["a1", "a2"]}],
        [{"at": 1, "network": {"loss": 1}}],
    ],
)
def test_check_counts_no_link_that_is_cut(events):
    report = reported(switching={"graphs": ["ring", "star"], "dwell": 0.3}, events=events)
    assert not (report["always_connected"] or report["jointly_connected"] or report["theorem"])
    assert (report["apart"], report["least_lambda2"]) == ([[1, None]], 0)


def test_the_window_is_the_longest_gap(tmp_path):
    (path := tmp_path / "gap.csv").write_text("start,end,a,b\n0,,a0,a1\n0,1,a1,a2\n5,,a1,a2\n")
    assert reported(3, switching={"file": path}, duration=60)["window"] == 4


def test_lambda2_ignores_directions_and_is_never_a_mere_trace():
    one_way = [{"type": kind, "directed": True} for kind in ("path", "ring")]
    report = reported(switching={"graphs": one_way, "dwell": 1})
    assert report["least_lambda2"] == pytest.approx(1 - np.cos(np.pi / 4))
    rare = {"graphs": [THREE[0], "ring"], "dwell": 1, "sequence": [[1 - 1e-6, 1e-6], [1, 0]]}
    assert reported(switching=rare)["mean_lambda2"] == 0
    assert prepare(load_scenario(quadratics(range(4), switching=rare))).survey.lambda2() > 1e-4


def test_the_traffic_does_not_depend_on_the_spelling(tmp_path):
    turns = [(k / 5, halves(6)[k % 2]) for k in range(10)]
    for keys in as_events(turns), as_table(turns, tmp_path / "links.csv"):
        prepared = prepare(load_scenario(quadratics(range(6), duration=2, **keys)))
        measured = Simulation(prepared).run().summary["packets_per_second"]
        assert traffic_report(prepared)["at_work"]["each"] == pytest.approx(measured, rel=0.15)


def test_the_plot_shows_which_links_were_on_when():
    switching = {"graphs": THREE, "dwell": [0.1, 0.2, 0.4]}
    result, axes = simulate(quadratics(range(4), switching=switching, duration=1)), Figure().gca()
    draw_links(axes, result)
    names = [label.get_text() for label in axes.get_yticklabels()]
    boxes = [path.get_extents() for path in axes.collections[0].get_paths()]
    bars = [(names[round(box.y0)][:2], round(box.x0, 9), round(box.x1, 9)) for box in boxes]
    assert bars == [
        ("a0", 0, 0.1),
        ("a0", 0.7, 0.8),
        ("a1", 0.1, 0.3),
        ("a1", 0.8, 1),
        ("a2", 0.3, 0.7),
    ]
