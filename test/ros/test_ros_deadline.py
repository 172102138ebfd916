"""A deadline over ROS 2: from the start, after a new cost, and after a kill."""

import json
import os
import signal

import pytest

from support import miss, quadratics

DEADLINE = 4
NEW_COST = {"type": "quadratic", "center": 20}


def fleet(flow, **keys):
    algorithm = {"type": flow, "deadline": DEADLINE}
    return quadratics([0, 4, 8, -4], algorithm=algorithm, rate=50, tolerance=1e-4, **keys)


def check_recoveries(run, summary):
    start, cost, loss = summary["recoveries"]
    assert (cost["cause"], loss["cause"]) == ("a0 has a new cost", "a3 is found missing")
    assert summary["deadline_met"] and summary["law_share"] > 0.5
    for each, optimum in (start, 2), (cost, 7), (loss, 32 / 3):
        settled = each["at"] + each["seconds"]
        assert miss(run.rows(settled - 1e-6, settled + 0.1, ["x1"]), optimum) <= 1e-4


@pytest.mark.parametrize("flow", ["zisp_pi", "fixed_time_zgs"])
@pytest.mark.long
def test_through_the_scenarios_events(ros, flow):
    events = [{"at": 4.5, "agent": "a0", "cost": NEW_COST}, {"at": 9, "kill": "a3"}]
    run = ros.start(fleet(flow, events=events, duration=14.5))
    check_recoveries(run, run.finish())


@pytest.mark.long
def test_a_restart_is_listed_once(ros):
    events = [{"at": 1, "kill": "a3"}, {"at": 8, "start": "a3"}]
    summary = ros.start(fleet("fixed_time_zgs", events=events, duration=15)).finish()
    causes = [each["cause"] for each in summary["recoveries"]]
    assert causes == ["the fleet starts", "a3 is found missing", "a3 has joined"]


@pytest.mark.long
def test_through_changes_that_nobody_planned(ros):
    run = ros.start(fleet("zisp_pi", duration=0)).await_agreement(4, 1e-5)
    assert ros.set_parameter("a0", "cost", json.dumps(NEW_COST)).successful
    ros.agree(["a0", "a1", "a2", "a3"], 7, 1e-5)
    run.await_agreement(4, 1e-5)
    os.kill(run.child("__ns:=/a3"), signal.SIGKILL)
    run.await_agreement(3, 1e-5)
    check_recoveries(run, run.interrupt())
