"""Robots that are dead, retired or on standby, judged by the test bases' true poses."""

import os
import signal

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from test_ros_orders import LONG, QUICK, during, finish

from bases import Base, misses
from distopt_ros import FleetClient, FleetError
from ros_bases import Floor
from ros_support import PATIENCE, until
from support import COMMAND, robots

pytestmark = pytest.mark.slow

STARTS = [[0, -1], [0, 0], [0, 1]]


@pytest.fixture
def fleet_of_three(ros):
    """Each stands at its place. A fourth is on standby, and never starts."""
    places = [*STARTS, [0, -4]]
    scenario = robots([[*at, 0] for at in places], places, duration=0, rate=25, graph="complete")
    scenario["robots"]["simulator"], scenario["start_timeout"] = False, 1000
    scenario["agents"]["a3"]["standby"] = True
    run = ros.start(scenario, "--use-sim-time", "--only", "a0,a1,a2")
    bases = [Base([*at, 0], **QUICK) for at in STARTS]
    return run, Floor(ros, ["a0", "a1", "a2"], bases).await_agents().run(3)


def failure(floor, call, *arguments, **options):
    with pytest.raises(FleetError) as error:
        during(floor, call, *arguments, **options)
    return error.value


def test_a_dead_robot_keeps_an_order_from_being_done_until_it_is_retired(ros, fleet_of_three):
    run, floor = fleet_of_three
    with FleetClient(ros.node) as fleet:
        assert during(floor, fleet.hold, **LONG) == floor.names
        assert during(floor, fleet.release, **LONG) == floor.names
        assert "stop that agent first" in failure(floor, fleet.retire, "a2", **LONG).missing["a2"]

        os.kill(run.child("__ns:=/a2"), signal.SIGKILL)
        floor.run(6)
        tasks = [[0, 0], [0, 1]]  # the second lies under a2
        fleet.without.add("a2")
        stuck = failure(floor, fleet.send, goto=[0, 0], shape=tasks, wait=True, **LONG)
        assert "cannot be carried out" in str(stuck)
        assert "`distopt retire a2`" in str(stuck)
        assert "--without" not in str(stuck)

        fleet.without.clear()
        floor.bases[2].switch_off()
        floor.bases[2].carry([9, 9, 0])
        assert during(floor, fleet.retire, "a2", **LONG) == ["a2"]
        during(floor, fleet.wait, **LONG)
        assert all(misses(floor.bases[:2], task).min() < 0.07 for task in tasks)
        status = during(floor, fleet.status, **LONG)
        assert (status["a0"].robots["a2"], status["a0"].robots["a3"]) == ("retired", "standby")
    assert floor.gap > 0


@pytest.mark.long
def test_the_commands_do_without_a_dead_robot_and_retire_it(ros, fleet_of_three):
    run, floor = fleet_of_three

    def distopt(line, status=0, timeout=PATIENCE):
        command = ros.spawn(*COMMAND, *line.split(), f"--timeout={timeout}")
        return finish(floor, command, status)

    os.kill(run.child("__ns:=/a2"), signal.SIGKILL)
    floor.run(2)
    advice = "`distopt retire a2`\nto do without their word: `--without a2`\n"
    until(lambda: distopt("hold", 1, timeout=3).endswith(advice), "the advice")
    assert distopt("release --without a2") == "released: a0, a1\n"
    assert "did you mean 'a2'" in distopt("retire a22", 2)
    assert distopt("retire a2") == "retired: a2\n"
    assert distopt("send --goto 0.5 0 --wait") == "order 1 is done\n"
    assert misses(floor.bases[:2], [[0.5, -1], [0.5, 0]]).max() < 0.07
    assert distopt("hold") == "held: a0, a1\n"
