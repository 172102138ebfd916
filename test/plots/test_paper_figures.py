"""Figures for a paper: what they show, and that all their text can be read in every format."""

import re
from itertools import combinations, product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.text import Text

from distopt_ros import ScenarioError, Study, simulate
from support import ROOT, distopt_here, miss, quadratics

EVERY_PANEL = ["estimates", "error", "disagreement", "cost_gap", "input", "links"]


@pytest.fixture
def unreadable(monkeypatch):
    """A function that saves a figure, and lists the texts that are clipped, tiny, or on another."""
    drawn, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            box = text.get_window_extent(renderer).transformed(text.figure.transFigure.inverted())
            drawn[id(text)] = text, box

    def faults(figure, formats=("pdf",)):
        found = []
        for ending in formats:
            drawn.clear()
            figure.savefig(f"figure.{ending}")
            assert drawn
            for text, box in drawn.values():
                if box.extents.min() < 0 or box.extents.max() > 1 or text.get_fontsize() < 5:
                    found.append(text.get_text())
            pairs = combinations(drawn.values(), 2)
            found += [(a.get_text(), b.get_text()) for (a, p), (b, q) in pairs if p.overlaps(q)]
        return found

    monkeypatch.setattr(Text, "draw", noting)
    return faults


def study_of(vary, time, seeds=3):
    """With made-up runs. `time` gives the settling time from the seed and the values."""
    rows = [
        dict(zip(vary, values, strict=True)) | {"seed": seed, "settling_time": time(seed, *values)}
        for *values, seed in product(*vary.values(), range(seeds))
    ]
    return Study(list(vary), rows, Path())


def marked(axes, gid):
    return [each.get_xydata().tolist() for each in axes.findobj(lambda a: a.get_gid() == gid)]


def test_the_check_finds_clipped_and_overlapping_text(unreadable):
    figure = study_of({"rate": [1, 2]}, lambda *_: 1.0).figure()
    for x, text in ((0.5, "one"), (0.52, "two"), (0.98, "edge")):
        figure.text(x, 0.5, text)
    assert unreadable(figure) == ["edge", ("one", "two")]


@pytest.mark.slow
def test_the_command_writes_every_panel_at_the_width_of_a_column(unreadable):
    words = "sim", "switching_joint", "--set", "duration=2", "--out", "o"
    distopt_here(*words, "--panels", ",".join(EVERY_PANEL))
    pdf = Path("o/figure.pdf").read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf) and b"/Type3" not in pdf
    assert ElementTree.parse("o/figure.svg").getroot().get("width") == "252pt"
    figure = simulate("switching_joint", {"duration": 2}).figure(EVERY_PANEL)
    assert len(figure.axes) == 8 and unreadable(figure, ["pdf", "svg", "png"]) == []


def long_names():
    scenario = quadratics(1e6 + 1e-3 * np.arange(24).reshape(12, 2), duration=0.3, graph="complete")
    names = (f"WAREHOUSE_$WING_{k}_TURTLEBOT" for k in range(12))
    return scenario | {"agents": dict(zip(names, scenario["agents"].values(), strict=True))}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "overrides", "width"),
    [
        (long_names(), {}, None),
        (
            quadratics(range(40), switching={"dwell": 0.004, "graphs": ["ring", "star"]}),
            {"rate": 1000, "duration": 0.012},
            2,
        ),
        ("dispatch", {"duration": 1, "events": [{"at": 0.5, "kill": "unit1"}]}, 7.16),
    ],
    ids=["long names", "narrow and brief", "allocation"],
)
def test_awkward_runs_can_be_read(unreadable, scenario, overrides, width):
    figure = simulate(scenario, overrides).figure(EVERY_PANEL, width)
    assert figure.get_figwidth() == (width or 3.5) and unreadable(figure) == []


def test_the_panels_show_their_quantities_over_a_linear_axis():
    """The cost of a1 changes, and then a2 dies."""
    new = {"at": 1, "agent": "a1", "cost": {"type": "quadratic", "center": 10, "weight": 2}}
    events = [new, {"at": 2, "kill": "a2"}]
    result = simulate(quadratics([0, 3, 6], events=events, duration=20, rate=25))
    figure = result.figure(["cost_gap", "disagreement", "x1", "input"], until=8)
    time, x = result.trace.time[:201], result.trace.estimate[:201, :, 0]
    later, alive = time[:, None] > 1 - 1e-9, np.isfinite(x)
    centres, weights = np.where(later, [0, 10, 6], [0, 3, 6]), np.where(later, [1, 2, 1], 1) * alive
    best = (weights * centres).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    gap = np.abs(np.nansum(weights * ((x - centres) ** 2 - (best - centres) ** 2), axis=1)) / 2
    shown = [axes.lines[0].get_ydata() for axes in figure.axes]
    assert miss(shown[0], gap) < 1e-9 and gap[[0, 25, 50]].min() > 1e-3
    assert miss(shown[1], np.nanmax(x, axis=1) - np.nanmin(x, axis=1)) < 1e-9
    assert miss(shown[2], x[:, 0]) == miss(shown[3], result.trace.extras["u1"][:201, 0]) == 0
    for axes in figure.axes:
        assert axes.get_xscale() == "linear" and axes.get_xlim() == pytest.approx((0, 8))


def test_a_control_laws_states_are_panels(unreadable):
    result = simulate(ROOT / "config/laws/second_order.yaml", {"duration": 0.5})
    figure = result.figure(["v2", "q"])
    for axes, name in zip(figure.axes, ["v2", "q1", "q2"], strict=True):
        assert miss(axes.lines[1].get_ydata(), result.trace.extras[name][:, 1]) == 0
    assert unreadable(figure) == []


def test_a_panel_that_a_run_cannot_have_is_refused_before_it_begins():
    for panels, cause in (("eror", "did you mean 'error'?"), ("input", "tree_newton is no flow")):
        done = distopt_here("sim", "switching", "--set=algorithm=tree_newton", "--panels", panels)
        assert done.returncode == 2 and cause in done.stderr and not Path("results").exists()
    result = simulate(quadratics([0, 1], duration=0.1))
    for keys in ({"panels": []}, {"panels": ["x2"]}, {"width": 88}, {"until": 0}):
        with pytest.raises(ScenarioError):
            result.figure(**keys)


def test_a_sweep_draws_medians_and_ranges_against_each_key():
    def time(seed, dwell, algorithm):
        is_lost = (dwell, algorithm) == (4, "b") and seed
        return None if is_lost else dwell * {"a": 1, "b": 2}[algorithm] + seed**2

    first, second = study_of({"dwell": [4, 1, 2], "algorithm": ["a", "b"]}, time).figure().axes
    a, b = marked(first, "medians")
    assert a == [[1, 2], [2, 3], [4, 5]] and b[:2] == [[1, 3], [2, 5]] and np.isnan(b[2][1])
    assert [bar[:, 1].tolist() for bar in first.collections[0].get_segments()] == [
        [1, 5],
        [2, 6],
        [4, 8],
    ]
    assert marked(first, "never") == [[], [[4, 0.96]]]
    assert [label.get_text() for label in second.get_xticklabels()] == ["a", "b"]
    assert [line[0][1] for line in marked(second, "medians")] == [5, 2, 3]


LONG_KEY = "agents.warehouse_turtlebot_number_one.robot.goal_tolerance"
METHODS = [
    "zgs",
    "finite_time_zgs",
    "fixed_time_zgs",
    "zisp_pi",
    "aip_pi",
    "tree_newton",
    "$x^$",
    "_mine",
]


@pytest.mark.parametrize(
    ("vary", "time"),
    [
        ({}, lambda seed: 1.0 + seed),
        ({"network.loss": np.linspace(0, 0.7, 31).tolist()}, lambda *_: None),
        ({LONG_KEY: [1e-6, 1e-3, 1], "algorithm": METHODS}, lambda s, a, _: (1 + s) / a),
        (
            {
                "switching.dwell": [{"min": 0.1, "max": k} for k in range(1, 30)],
                "graph": ["ring"],
                "rate": [[1] * 40, None],
            },
            lambda seed, *_: 0.0 if seed else None,
        ),
    ],
    ids=["only seeds", "none settles", "long words", "many mappings"],
)
def test_awkward_sweeps_can_be_read(unreadable, vary, time):
    assert unreadable(study_of(vary, time).figure()) == []
