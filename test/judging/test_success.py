"""`success`, the exit status and the first line of a verdict, for each way in which a run fails."""

import json
import math
import signal
from pathlib import Path

import numpy as np
import pytest

from distopt_ros import ScenarioError, load_scenario, simulate
from distopt_ros.agents.wire import Message
from distopt_ros.costs.learned_model import load_model
from distopt_ros.judging.observer import Observer
from distopt_ros.judging.verdict import judge
from distopt_ros.preparation.prepared import prepare
from distopt_ros.results.live import Progress
from distopt_ros.results.result import Result
from distopt_ros.robots.geometry import Pose
from distopt_ros.robots.locating.report import Report
from support import distopt_here, quadratics, robots

PAIR = [[0, 0, 0], [2, 0, math.pi]], [[-0.5, 0], [0.5, 0]]
PARKED = [[0, 0, 0], [2, 0, 0]], [[-1, 0], [1, 0]]


def units(events, **keys):
    scenario = quadratics([20] * 3, problem="allocation", events=events, duration=3, **keys)
    for agent in scenario["agents"].values():
        agent["limits"] = [0, 40]
    return scenario


def command(name, scenario, *flags):
    Path("fleet.json").write_text(json.dumps(scenario))
    return distopt_here(name, "fleet.json", *flags)


def stored():
    return json.loads(Path("out/summary.json").read_text())


def title_of(figure):
    return [text.get_text() for text in figure.texts if text.get_gid() == "title"][1:]


FAILURES = {
    "a1 has not arrived": robots(
        PAIR[0], [[-1, 0], [0.5, 0]], rate=25, duration=1.2, algorithm="tree_newton"
    ),
    "a1 crossed a boundary": {
        **robots(*PARKED, rate=25, duration=2),
        "robots": {"keep_out": [{"center": [2, 0.3], "radius": 0.2}]},
    },
    "the total of 30 is missed by 10": units([{"at": 1, "kill": "a2"}], total=30),
    "the supply ends 8 above the cap": units(
        [{"at": 1, "kill": "a1"}, {"at": 1, "kill": "a2"}, {"at": 1.5, "cap": 12}], cap=30
    ),
    "the deadline of 0.02 s was missed": quadratics(
        [0, 2], algorithm={"type": "tree_newton", "deadline": 0.02}, duration=1
    ),
    "no agent is left": quadratics(
        [0, 2], events=[{"at": 1, "kill": "a0"}, {"at": 1, "kill": "a1"}], duration=2
    ),
}
RESERVATIONS = {
    "ended as 2 separate groups": quadratics(
        [0, 2], events=[{"at": 1, "cut": ["a0", "a1"]}], duration=3
    ),
    "the cap was for a time exceeded by up to": units(
        [{"at": 0.5, "pause": "a2"}, {"at": 0.6, "cap": 6}, {"at": 1, "resume": "a2"}], cap=30
    ),
}


@pytest.mark.parametrize("worst", FAILURES)
def test_a_failure_is_named_first_and_check_foretells_it(worst):
    result = simulate(FAILURES[worst])
    assert result.success is False and result.summary["interrupted"] is False
    assert result.describe().startswith(f"failed: {worst}")
    assert title_of(result.plot())[0].rstrip(",") == worst
    checked = command("check", FAILURES[worst])
    assert checked.stdout.startswith("No") and checked.returncode == 1


@pytest.mark.parametrize("flaw", RESERVATIONS)
@pytest.mark.parametrize("flags", [(), ("--strict",)])
@pytest.mark.slow
def test_a_lesser_flaw_is_named_first_and_fails_only_a_strict_run(flaw, flags):
    run = command("sim", RESERVATIONS[flaw], "--out", "out", *flags)
    assert run.stdout.startswith(("failed: " if flags else "converged, but ") + flaw)
    assert (run.returncode, stored()["success"]) == ((1, False) if flags else (0, True))
    checked = command("check", RESERVATIONS[flaw], *flags)
    assert (checked.returncode, checked.stdout.startswith("No")) == (run.returncode, bool(flags))


def test_an_agent_that_an_event_ends_fails_no_strict_run():
    scenario = quadratics([0, 2, 7], events=[{"at": 1, "kill": "a2"}], duration=4)
    assert simulate(scenario).passed(strict=True)


@pytest.fixture
def signal_after_a_second(monkeypatch):
    """Sends a real signal to this process, from the simulation's line of progress."""
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    handlers = {number: signal.getsignal(number) for number in numbers}

    def arm(number):
        def show(_, recorder):
            if recorder.latest.time >= 1:
                signal.raise_signal(number)

        monkeypatch.setattr(Progress, "show", show)

    yield arm
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_run_that_is_stopped_fails_though_it_has_converged(signal_after_a_second, number):
    signal_after_a_second(number)
    run = command("sim", quadratics([0, 2], duration=3000), "--out", "out")
    summary = stored()
    assert (summary["converged"], summary["interrupted"], summary["success"]) == (True, True, False)
    assert run.returncode == 1 and run.stdout.startswith("failed: interrupted at 1 s of 3000 s\n")


@pytest.mark.parametrize("duration", [0, 1])
def test_a_stop_at_the_end_or_without_a_duration_interrupts_nothing(
    signal_after_a_second, duration
):
    signal_after_a_second(signal.SIGINT)
    run = command("sim", quadratics([0, 2], duration=duration), "--out", "out")
    assert (run.returncode, stored()["interrupted"], stored()["time"]) == (0, False, 1)


def test_a_comparison_that_is_stopped_fails(signal_after_a_second):
    signal_after_a_second(signal.SIGINT)
    run = command("compare", quadratics([0, 2], duration=3000), "--algorithms", "tree_newton")
    assert run.returncode == 1 and "tree_newton: failed: interrupted" in run.stdout
    assert run.stdout.splitlines()[1].split()[1::6] == ["yes", "no"]


def test_rounds_that_stop_by_themselves_are_not_interrupted():
    result = simulate(quadratics([0, 2], algorithm={"type": "extra", "step": 1e6}))
    assert result.summary["time"] < 10
    assert (result.success, result.summary["interrupted"]) == (False, False)


def watched(scenario, poses=None, begin=0, lost=None, **told):
    """A monitor's verdict on agents that are at the optimum. `poses` is a function of time."""
    prepared = prepare(load_scenario(scenario))
    observer, fleet = Observer(prepared), prepared.fleet
    payload = np.zeros(observer.layout.payload.shape[1])
    payload[1 : 1 + fleet.dimension] = prepared.survey.reference.x[0]
    for tick in range(int(begin * fleet.rate), int(4 * fleet.rate)):
        now = tick / fleet.rate
        for agent in range(fleet.size):
            if agent != lost or now < 1:
                observer.hear(Message(agent, now, 0, payload, {}), now)
        if poses:
            observer.see(now, np.array(poses(now), float))
        observer.record_until(now)
    if "retired" in told:
        observer.recorder.retired = np.array(told.pop("retired"))
    return Result.of(judge(observer.recorder, observer.rates(), {}, [], **told))


def test_an_agent_that_is_lost_without_an_event_fails_only_a_strict_run():
    result = watched(quadratics([1, 1, 1]), lost=2)
    assert result.success and not result.passed(strict=True)
    assert result.describe().startswith("converged, but a2 was lost")


def test_a_deadline_that_the_monitor_did_not_see_is_not_met():
    event = {"at": 3, "cut": ["a0", "a1"]}
    scenario = quadratics([1] * 3, algorithm={"type": "zisp_pi", "deadline": 1}, events=[event])
    assert watched(scenario).success
    late = watched(scenario, begin=2)
    assert late.converged and not late.summary["deadline_met"]
    assert late.headline().startswith("failed: the deadline of 1 s passed before the monitor")
    assert "the monitor joined at 2.2" in late.describe()


def reports(*sure):
    found = {k: Report.at(Pose.of(PARKED[0][k])) for k in range(len(sure))}
    for report, is_sure in zip(found.values(), sure, strict=True):
        report.sure = is_sure
    return found


@pytest.mark.parametrize(("sure", "success"), [([1, 1], True), ([1, 0], False), ([1], False)])
def test_a_robot_that_is_unsure_or_was_never_heard_has_not_arrived(sure, success):
    result = watched(robots(*PARKED, rate=25), lambda _: PARKED[0], reports=reports(*sure))
    assert result.success is result.summary["arrived"] is success
    assert result.headline() == ("" if success else "failed: a1 is not located")


def test_contact_is_worse_than_all_else():
    def poses(time):
        return [[0, 0, 0], [0.2 if time < 1 else 1, 0, 0]]

    result = watched(robots(*PARKED, rate=25, duration=9), poses, interrupted=True)
    assert result.headline() == (
        "failed: a0 and a1 touched; interrupted at 3.96 s of 9 s; a1 has not arrived"
    )
    assert title_of(result.plot())[0] == "a0 and a1 touched,"


@pytest.mark.parametrize("order", [{}, {"order": {"shape": [[-1, 0], [1, 0]]}}], ids=str)
@pytest.mark.parametrize("lost", [1, None], ids=["its agent is down", "its agent runs"])
@pytest.mark.slow
def test_a_retired_robot_counts_for_nothing_from_then_on(order, lost):
    """The other robot passes over the spot at which it stood."""

    def poses(time):
        return [[2 if 2 < time < 3 else 0, 0, 0], [2, 0, 0] if time < 1.5 else [math.nan] * 3]

    scenario = robots(*PARKED, rate=25, **order)
    scenario["robots"]["arena"] = [[-3, -3], [5, -3], [5, 3], [-3, 3]]
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [1, 0]
    result = watched(scenario, poses, lost=lost, reports=reports(True), retired=[False, True])
    assert result.success and result.summary["min_separation"] == 2
    folder = result.save("out", animate=True)
    assert "NaN" not in (folder / "summary.json").read_text()


def learners(**keys):
    for k in range(3):
        Path(f"a{k}.csv").write_text(f"x,y\n1,{k}\n2,{k + 2}\n4,{k + 5}\n")
    agents = {f"a{k}": {"cost": {"type": "ridge", "data": f"a{k}.csv"}} for k in range(3)}
    simulate({"agents": agents, "algorithm": "tree_newton", "duration": 3, **keys}).save("out")
    return distopt_here("predict", "out", "a0.csv")


def test_predict_warns_of_a_model_that_an_agent_had_no_part_in():
    whole = learners()
    assert "warning" not in whole.stderr
    assert json.loads(Path("out/model.json").read_text())["absent"] == []
    partial = learners(events=[{"at": 1, "kill": "a2"}])
    assert "had no part in this model, so it lacks their data: 'a2'" in partial.stderr
    assert partial.returncode == 0 and partial.stdout != whole.stdout

    model = Path("out/model.json")
    model.write_text(json.dumps({**json.loads(model.read_text()), "absent": 3}))
    with pytest.raises(ScenarioError, match="`absent` is not a list of names"):
        load_model(model)
