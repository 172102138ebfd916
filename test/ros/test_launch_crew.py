"""What our launch files start, start again and end, on stand-ins for `launch`."""

import signal
from pathlib import Path

import launch_stand_ins
import pytest
from gazebo_stand_ins import ros_gz

from distopt_ros import ScenarioError
from distopt_ros.ros.launching.discovery import confinement
from distopt_ros.ros.launching.roster import WORLD_WAS_RESET

KILLED = -signal.SIGKILL
MUX = [("cmd_vel", "mux/input")]
ROBOTS = ["/r1", "/r2", "/r3", "/r4"]


@pytest.fixture
def include(monkeypatch):
    """Includes one of our files in a group that sets the configurations and `$ROBOT`."""
    describe = launch_stand_ins.install(monkeypatch)

    def include(file, variables=(), **configurations):
        def set_up(launch):
            launch.launch_configurations.update(scenario="formation", **configurations)
            launch.environment["ROBOT"] = "one"
            launch.environment.update(variables)

        launch = launch_stand_ins.Launch()
        launch.visit([launch_stand_ins.group([set_up, *describe(file)])])
        return launch

    return include


@pytest.mark.parametrize(
    ("arguments", "wait", "born"),
    [
        ({"use_respawn": "true"}, 2, None),
        ({"set": "{events: [{at: 1, kill: r1}, {at: 4, start: r1}]}"}, 3, 4),
    ],
    ids=["after a crash", "by the scenario"],
)
def test_an_agent_starts_again_as_it_was_included(include, arguments, wait, born):
    remappings = list(MUX)
    launch = include(
        "agent", name="r1", ros_remaps=remappings, global_params=[("rate", 40)], **arguments
    )
    remappings.append(("odom", "another/odom"))  # as a later `SetRemap` does
    launch.environment["LATER"] = "yes"
    launch.exit("/r1", KILLED)
    assert not launch.running
    assert launch.let_timers_fire() == [wait]
    agent = launch.find("/r1")
    assert agent.remappings == MUX
    assert (agent.parameters["rate"], agent.parameters.get("born")) == (40, born)
    assert (agent.environment["ROBOT"], agent.environment.get("LATER")) == ("one", None)
    assert (launch.launch_configurations, launch.environment) == ({}, {"LATER": "yes"})


def test_our_defaults_leave_a_bringups_parameters_alone(include):
    theirs = {"use_sim_time": True, "thread_priority": 30, "cpu_affinity": "1"}
    launch = include("scenario", global_params=list(theirs.items()))
    assert len(launch.running) == 6
    assert all(theirs.items() <= each.parameters.items() for each in launch.running)


@pytest.mark.parametrize(
    ("arguments", "confined"),
    [
        ({}, True),
        ({"only": "simulator,r1"}, True),
        ({"discovery": "subnet"}, False),
        ({"only": "r1"}, False),
        ({"set": "{robots.simulator: false}"}, False),
        ({"set": "{robots.simulator: false}", "discovery": "localhost"}, True),
    ],
    ids=str,
)
def test_a_simulation_stays_on_this_machine(include, arguments, confined):
    running = include("scenario", rviz="true", **arguments).running
    assert {confinement({}).items() <= each.environment.items() for each in running} == {confined}


def test_an_unknown_reach_is_refused(include):
    with pytest.raises(ScenarioError, match="discovery:=local; expected localhost or subnet"):
        include("scenario", discovery="local")


def test_an_argument_that_is_given_counts(include):
    theirs = [("use_sim_time", False), ("thread_priority", 30)]
    launch = include(
        "agent", name="r1", global_params=theirs, use_sim_time="true", thread_priority="40"
    )
    parameters = launch.find("/r1").parameters
    assert (parameters["use_sim_time"], parameters["thread_priority"]) == (True, 40)


@pytest.mark.parametrize(
    ("word", "status", "arguments"),
    [
        ("/r1", 1, {"use_respawn": "false"}),
        ("/r1", 0, {}),
        ("/r1", 2, {}),
        ("/r1", KILLED, {"set": "{events: [{at: 1, kill: r1}]}"}),
        ("monitor", 1, {}),
    ],
    ids=["not asked to", "finished", "bad input", "killed for good", "the monitor"],
)
def test_what_is_not_started_again_stops_no_other(include, word, status, arguments):
    launch = include("scenario", **{"use_respawn": "true", **arguments})
    launch.exit(word, status)
    assert (launch.timers, launch.told_to_end, len(launch.running)) == ([], [], 5)


@pytest.mark.parametrize(("status", "ended"), [(0, []), (1, ["monitor", "rviz2", "simulator"])])
def test_the_monitor_is_waited_for_unless_the_agents_have_failed(include, status, ended):
    launch = include("scenario", rviz="true")
    for name in ROBOTS:
        launch.exit(name, status)
    assert sorted(each.executable for each in launch.told_to_end) == ended


def test_the_helpers_end_after_the_last_agent_and_the_monitor(include):
    launch = include("scenario", rviz="true", use_respawn="true")
    launch.exit("/r1", 1)
    for word in ("monitor", *ROBOTS[1:]):
        launch.exit(word, 0)
    launch.let_timers_fire()
    assert launch.told_to_end == []
    launch.exit("/r1", 0)
    assert sorted(each.executable for each in launch.told_to_end) == ["rviz2", "simulator"]


@pytest.fixture
def in_gazebo(include, tmp_path):
    def include_gazebo(**configurations):
        return include("gazebo", ros_gz(tmp_path), headless="true", **configurations)

    return include_gazebo


def test_gazebo_ends_the_run_and_no_agent_comes_back(in_gazebo):
    launch = in_gazebo(use_respawn="true")
    launch.exit("/r1", 1)
    launch.exit("bridge", 0)
    launch.let_timers_fire()
    assert len(launch.running) == 6
    assert set(launch.told_to_end) == set(launch.running)


def test_after_a_reset_the_whole_fleet_starts_anew_and_remembers_nothing(in_gazebo):
    launch = in_gazebo(set="{events: [{at: 1, kill: r1}, {at: 4, start: r1}]}", ros_remaps=MUX)
    memory = Path(launch.find("/r2").environment["DISTOPT_WORLD_MEMORY"])
    memory.mkdir()
    launch.exit("/r1", KILLED)
    launch.exit("gazebo_link", WORLD_WAS_RESET)
    assert sorted(each.executable for each in launch.told_to_end) == [*3 * ["agent"], "monitor"]
    for word in ROBOTS[1:]:
        launch.exit(word, 0)
    assert len(launch.running) == 3
    launch.exit("monitor", 1)
    launch.let_timers_fire()
    assert len(launch.running) == 8
    assert "born" not in launch.find("/r1").parameters
    assert launch.find("/r1").remappings == MUX
    assert not memory.exists()


def test_in_simulated_time_a_restarted_agent_does_the_waiting(include):
    events = "{events: [{at: 1, kill: r1}, {at: 4, start: r1}]}"
    launch = include("agent", name="r1", use_sim_time="true", set=events)
    launch.exit("/r1", KILLED)
    assert launch.let_timers_fire() == [0]
    assert launch.find("/r1").arguments == ["--after", "3.0"]
