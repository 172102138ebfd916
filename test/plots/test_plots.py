"""What the plot of a run shows, read back from its figure."""

import numpy as np
import pytest

from distopt_ros import simulate
from distopt_ros.plots import style
from distopt_ros.plots.labels import short_names
from distopt_ros.plots.time_axis import TimeAxis
from support import miss, quadratics, robots

SQUARE = [[0, 0], [4, 0], [4, 8], [0, 8]]


def texts(part):
    return {text.get_text() for text in part.findobj(lambda each: hasattr(each, "get_text"))}


def panel(figure, label):
    (axes,) = (axes for axes in figure.axes if axes.get_ylabel() == label)
    return axes


def marked(figure, gid):
    return figure.findobj(lambda each: each.get_gid() == gid)


def title(figure):
    """Its parts, each with whether it is red."""
    parts = marked(figure, "title")[1:]
    return {part.get_text().rstrip(","): part.get_color() == style.ALERT for part in parts}


def band(axes, label):
    (found,) = (each for each in axes.collections if each.get_label() == label)
    return found.get_paths()[0]


def test_idle_times_are_squeezed_and_all_busy_ones_have_one_scale():
    time = np.arange(10_001) / 100
    axis = TimeAxis(time, (time < 1) | ((time > 40) & (time < 42)), moments=[70])
    start, later = np.diff(axis.place([0, 1])).item(), np.diff(axis.place([40, 42])).item()
    assert later == pytest.approx(2 * start) and start + later > 0.55
    assert len(axis.idle) == 3 and not any(a <= 70 <= b for a, b in axis.idle)
    assert (np.diff(axis.place(time)) > 0).all()
    axes = style.new_figure(6, 2).add_subplot()
    axis.apply(axes)
    assert {0, 40, 70, 100} <= set(axes.get_xticks())
    assert [float(label.get_text()) for label in axes.get_xticklabels()] == [*axes.get_xticks()]
    assert len(axes.patches) == 3 and "squeezed" in axis.label


@pytest.mark.parametrize("share", [0, 0.7, 1])
def test_an_axis_with_little_to_gain_stays_plain(share):
    time = np.linspace(0, 1, 101)
    axis = TimeAxis(time, time < share)
    assert axis.label == "time (s)" and miss(axis.place(time), time) < 1e-12


@pytest.mark.parametrize(
    "pattern",
    [
        "turtlebot_{}",
        "warehouse_turtlebot_{}",
        "{}_of_the_warehouse",
        "north_wing_{}_turtlebot_burger",
    ],
)
@pytest.mark.parametrize("longest", [11, 14])
def test_names_stay_distinct(pattern, longest):
    short = short_names([pattern.format(k) for k in range(1, 13)], longest)
    assert len(set(short)) == 12 and max(map(len, short)) <= longest
    assert all(str(k) in name for k, name in enumerate(short, 1))


def test_faults_show_in_the_title_the_graph_and_over_time():
    events = [{"at": 3, "cut": ["turtlebot_1", "turtlebot_2"]}, {"at": 6, "kill": "turtlebot_4"}]
    scenario = quadratics(SQUARE, graph="ring", events=events, duration=12, rate=50)
    scenario["agents"] = {f"turtlebot_{k}": a for k, a in enumerate(scenario["agents"].values(), 1)}
    result = simulate(scenario)
    figure = result.plot()
    assert title(figure) == {
        f"converged at {result.settling_time:.4g} s": False,
        "ended as 2 separate groups": True,
    }
    counts = [
        len(marked(figure, f"{kind}link")[0].get_segments()) for kind in ("", "cut ", "dead ")
    ]
    assert counts == [1, 1, 2]
    assert miss(marked(figure, "stopped")[0].get_offsets(), [[-1, 0]]) < 1e-9
    assert {*scenario["agents"], "kill turtlebot_4", "cut turtlebot_1–turtlebot_2"} <= texts(figure)
    error = panel(figure, "largest error")
    start, second = error.transData.transform([[0, 1], [1, 1]])[:, 0]
    assert second - start > 0.2 * error.bbox.width  # a twelfth of the run


def test_the_strip_names_the_graph_of_each_turn():
    events = [{"at": 1, "graph": "path"}, {"at": 1.5, "graph": "ring"}]
    switching = {"dwell": 0.25, "graphs": ["ring", "star"]}
    figure = simulate(
        quadratics(SQUARE, switching=switching, events=events, duration=2, rate=25)
    ).plot()
    strip = figure.axes[0]
    assert [text.get_text() for text in strip.texts][:6] == [*"ABABCA"]
    starts = [path.vertices[:, 0].min() for path in strip.collections[0].get_paths()]
    assert starts == [0, 0.25, 0.5, 0.75, 1, 1.5]
    assert {"graph A", "graph B", "graph C"} <= texts(figure)


def test_robots_show_their_distances_gaps_and_whole_verdict():
    """One starts on a post. The run ends before they are in place."""
    scenario = robots([[-0.2, 0, 0], [0.2, 0, 0]], [[-2, 0], [1, 0]], rate=25, duration=1)
    scenario["robots"]["keep_out"] = [{"center": [0.2, 0.3], "radius": 0.2}]
    result = simulate({**scenario, "algorithm": "tree_newton"})
    figure = result.plot()
    assert title(figure)["no contact"] is False
    assert [text for text, is_red in title(figure).items() if is_red] == [
        "a1 crossed a boundary",
        "a0 and a1 have not arrived",
    ]
    assert (
        miss([line.get_ydata()[0] for line in panel(figure, "to go (m)").lines], [1.8, 0.8]) < 1e-6
    )
    between, wall = (line.get_ydata()[0] for line in panel(figure, "least gap (m)").lines[:2])
    assert miss([between, wall], [0.1, -0.05]) < 1e-9


def test_a_cap_shows_what_is_reserved_and_when_it_was_exceeded():
    events = [{"at": 2, "kill": "a2"}, {"at": 3.5, "cap": 3}]
    scenario = quadratics(
        [9, 9, 9], problem="allocation", cap=12, events=events, duration=4, rate=50
    )
    result = simulate(scenario)
    figure = result.plot()
    assert title(figure)["the cap was for a time exceeded by up to 0.5"]
    supply = panel(figure, "amounts, stacked")
    reserved = band(supply, "reserved for silent agents")
    inside = [
        reserved.contains_point(point) for point in ([3, 8.1], [3, 11.9], [3, 7.9], [1.9, 10])
    ]
    assert inside == [True, True, False, False]
    assert supply.lines[0].get_ydata()[[0, -1]].tolist() == [12, 3]


def test_a_plan_stacks_what_is_taken_below_zero():
    scenario = quadratics(
        [[6, 6], [-6, 0]], problem="allocation", total=[2, 8], duration=2, rate=50
    )
    figure = simulate(scenario).plot()
    assert title(figure)["total met"] is False
    first, second, taken = (
        each.get_paths()[0] for each in panel(figure, "amounts, stacked").collections
    )
    assert first.contains_point([1, 6.9]) and not first.contains_point([1, 7.1])
    assert second.contains_point([2, 7.9]) and taken.contains_point([1, -4.9])
    assert not taken.contains_point([1, -5.1])
    assert miss(panel(figure, "price").lines[0].get_ydata(), 1) < 1e-5


def test_a_title_has_the_worst_flaws_and_the_first_line_has_all():
    keys = {"algorithm": {"type": "tree_newton", "deadline": 0.02}, "duration": 2, "rate": 50}
    scenario = quadratics(
        [0, 1], problem="allocation", total=4, events=[{"at": 1, "total": 13}], **keys
    )
    for agent in scenario["agents"].values():
        agent["limits"] = [0, 5]
    found = title(simulate(scenario).plot())
    assert found["the total of 13 is missed by 3"] and found["the total is beyond the limits"]
    assert simulate(scenario).describe().splitlines()[0].endswith("deadline of 0.02 s was missed")


def test_a_contradiction_is_in_the_title():
    scenario = quadratics(
        [0, 1], events=[{"at": 0.1, "agent": "a1", "limits": [3, 4]}], duration=0.3
    )
    scenario["agents"]["a0"]["limits"] = [0, 2]
    assert title(simulate(scenario).plot())["the constraints contradict each other"]
