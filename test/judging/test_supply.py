"""An allocation is judged by its amounts, throughout the run."""

import json
from pathlib import Path

import numpy as np
import pytest

from distopt_ros import ScenarioError, simulate
from support import distopt_here, miss, quadratics


def units(limits, total, events, **keys):
    scenario = quadratics([0] * len(limits), problem="allocation", total=total, events=events)
    for agent, ends in zip(scenario["agents"].values(), limits, strict=True):
        agent["limits"] = ends
    return {**scenario, "duration": 5, **keys}


def totals(*values):
    return [{"at": 1 + 2 * k, "total": value} for k, value in enumerate(values)]


@pytest.mark.parametrize(
    ("scenario", "warning", "note", "status"),
    [
        (
            units([[0, 60], [0, 40]], 50, totals(130, 50), algorithm="tree_newton"),
            "be short of the total by up to 30 of 130 from 1 s to 3 s",
            "beyond the upper limits for 2 s in all: by up to 30 of 130 from 1 s to 3 s",
            0,
        ),
        (
            units([[6, 32], [6, 32]], 14, totals(9, 14)),
            "be above the total by up to 3 of 9 from 1 s to 3 s",
            "above the total for 2 s in all: by up to 3 of 9 from 1 s to 3 s",
            0,
        ),
        (
            units(
                [[20, 60]] * 3,
                90,
                [{"at": 1, "cut": ["a1", "a2"]}],
                failover="majority",
                graph="path",
            ),
            "be above the total by up to 20 of 90 from 2 s on: a group without a majority",
            "an excess of 20: of the total of 90",
            1,
        ),
        (
            units([[0, 60]] * 3, 90, [{"at": 1, "kill": "a2"}]),
            "be short of the total by up to 30 of 90 from 1 s on: agents that are lost",
            "a shortfall of 30: of the total of 90",
            1,
        ),
    ],
    ids=["peak", "dip", "cut off", "dead"],
)
@pytest.mark.slow
def test_check_and_the_run_both_say_when_the_total_is_missed(scenario, warning, note, status):
    Path("units.json").write_text(json.dumps(scenario))
    checked, run = (distopt_here(command, "units.json") for command in ("check", "sim"))
    assert warning in checked.stdout and warning in run.stderr
    assert note in run.stdout and run.stdout.startswith("failed" if status else "converged, but")
    assert checked.returncode == run.returncode == status
    for command in ("check", "sim"):
        assert distopt_here(command, "units.json", "--strict").returncode == 1


def test_a_total_that_moves_beyond_the_limits_is_warned_of():
    Path("units.json").write_text(json.dumps(units([[0, 60], [0, 40]], "80 + 10*t", [])))
    (warning,) = json.loads(distopt_here("check", "units.json", "--rehearse=0", "--json").stdout)[
        "supply"
    ]["warnings"]
    assert "by up to 30 of 130 from 2.008 s on" in warning


def test_a_narrow_peak_in_a_long_run_is_warned_of():
    scenario = units([[0, 60], [0, 40]], "80 + 50*exp(-((t - 100.7)/0.2)^2)", [], duration=300)
    Path("units.json").write_text(json.dumps(scenario))
    assert "by up to 30 of 130" in distopt_here("check", "units.json", "--rehearse=0").stdout


def test_a_cut_that_nobody_notices_is_no_certain_miss():
    events = [{"at": 1, "cut": ["a0", "a1"]}, {"at": 1.3, "restore": ["a0", "a1"]}]
    Path("units.json").write_text(json.dumps(units([[0, 60], [0, 10]], 40, events)))
    (warning,) = json.loads(distopt_here("check", "units.json", "--rehearse=0", "--json").stdout)[
        "supply"
    ]["warnings"]
    assert warning.startswith("a group cannot meet its share by up to 10")


@pytest.mark.parametrize(
    ("limits", "event", "cause"),
    [
        ([[0, 40]] * 3, {"kill": "a2"}, "their own share; nor would their limits allow"),
        ([[0, 90], [0, 90], [0, 9]], {"cut": ["a1", "a2"]}, "do not allow their share of"),
    ],
)
def test_the_cause_of_a_shortfall(limits, event, cause):
    assert cause in simulate(units(limits, 90, [{"at": 1, **event}], graph="path")).describe()


def test_the_plotted_total_counts_the_share_of_a_lost_unit():
    result = simulate(units([[0, 60]] * 3, 90, [{"at": 1, "kill": "a2"}]))
    (total,) = (line for line in result.plot().axes[0].lines if line.get_label() == "total")
    assert miss(total.get_ydata(), 90) < 1e-9
    assert miss(result.trace.shortfall[result.trace.time > 1], 30) < 1e-4


def test_limits_that_fail_only_with_the_standby_are_refused_as_such():
    scenario = units([[2, 10], [2, 10], [8, 10]], 10, [])
    scenario["agents"]["a2"]["standby"] = True
    with pytest.raises(ScenarioError, match="once the agents on standby have joined"):
        simulate(scenario)


def test_a_total_that_is_met_is_not_warned_of():
    assert "warning" not in distopt_here("check", "dispatch", "--strict").stdout


def test_the_shortfall_is_that_of_the_amounts_and_not_of_the_plan():
    scenario = units(
        [[0, 60]] * 3, 90, [{"at": 2, "kill": "a2"}], failover="majority", duration=2.9
    )
    assert simulate(scenario).summary["shortfall"] == pytest.approx(30)


@pytest.mark.parametrize("algorithm", ["tree_newton", "zisp_pi"])
def test_the_largest_misses_are_those_of_the_trace(algorithm):
    event = {"at": 2, "agent": "a0", "cost": {"type": "quadratic", "center": 200}}
    keys = {"algorithm": algorithm, "graph": "path", "network": {"delay": 0.05}}
    result = simulate(units([[0, 100]] * 3, 100, [event], **keys))
    excess = np.sum(result.trace.estimate[:, :, 0], axis=1) - 100
    assert result.summary["largest_excess"] == pytest.approx(excess.max()) and excess.max() > 10
    assert result.summary["largest_shortfall"] == pytest.approx(-excess.min(), abs=1e-5)
