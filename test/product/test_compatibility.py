"""Programs that follow a release's manual keep working, and what it stored still opens."""

import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import distopt_ros
from support import (
    MIXED_OPTIMUM,
    ROOT,
    distopt,
    distopt_here,
    estimates,
    miss,
    quadratics,
    schema_keys,
)

RELEASED = Path(__file__).parent / "released"
SECOND = RELEASED / "c9377ee"
THIRD = RELEASED / "6a22d2d"
MANUAL = THIRD / "manual"
SCENARIOS = sorted(path.parent.with_suffix(".yaml") for path in RELEASED.rglob("summary.json"))
INTERFACES = [json.loads(path.read_text()) for path in sorted(RELEASED.rglob("interface.json"))]
# What the upgrade steps in CHANGELOG.md add to a stored scenario whose defaults have changed.
NO_INTERCEPT = [f"agents.{name}.cost.intercept=false" for name in "ab"]
UPGRADES = {
    RELEASED / "logistic.yaml": NO_INTERCEPT,
    SECOND / "labels.yaml": NO_INTERCEPT,
    THIRD / "ordered.yaml": ["algorithm={type: fixed_time_zgs}"],
}
# The same for a plugin that uses fields which the manual never had.
PLUGIN_UPGRADES = {
    SECOND / "own_flow.py": {
        "near.cycle > near.connected_for > 0": "near.switching.absence.min() >= 0",
        "near.peer_degree": "2",
    }
}


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_stored_scenario_gives_its_stored_result(path, tmp_path):
    stored, out = path.with_suffix(""), tmp_path / "out"
    shutil.copytree(stored, out)
    command = distopt if "plugins" in path.read_text() else distopt_here
    upgrade = [word for setting in UPGRADES.get(path, []) for word in ("--set", setting)]
    if steps := PLUGIN_UPGRADES.get(plugin := path.with_suffix(".py")):
        text = plugin.read_text()
        for before, after in steps.items():
            text = text.replace(before, after)
        (tmp_path / plugin.name).write_text(text)
        upgrade += ["--set", f"plugins=[{tmp_path / plugin.name}]"]
    done = command("sim", path, "--out", out, *upgrade)
    assert done.returncode == 0, done.stdout + done.stderr
    old, new = (json.loads((folder / "summary.json").read_text()) for folder in (stored, out))
    assert old.keys() <= new.keys()
    assert old["algorithm"].keys() <= new["algorithm"].keys()
    assert new["algorithm"]["type"] == old["algorithm"]["type"]
    for key in ("version", "converged", "groups", "time", "arrived", "deadline_met"):
        assert new.get(key) == old.get(key)
    for key in old.keys() & {"contact", "shortfall"}:
        assert new[key] == old[key]
    assert miss(estimates(new), estimates(old)) < 2 * old["tolerance"]
    headers = [(folder / "trace.csv").read_text().partition("\n")[0] for folder in (stored, out)]
    assert headers[1].startswith(headers[0])
    for name in ("summary.json", "trace.csv"):
        assert (out / "previous" / name).read_bytes() == (stored / name).read_bytes()


@pytest.mark.parametrize("path", UPGRADES, ids=lambda path: path.stem)
def test_a_stored_scenario_also_runs_without_its_upgrade_step(path):
    assert distopt_ros.simulate(path).converged


@pytest.mark.parametrize("name", ["ridge", "logistic"])
def test_a_stored_model_predicts_as_it_did(name):
    expected = (RELEASED / name / "predictions.csv").read_text().splitlines()
    printed = distopt_here("predict", RELEASED / name, RELEASED / "samples.csv").stdout.splitlines()
    assert printed[0] == expected[0]
    assert miss(np.array(printed[1:], float), np.array(expected[1:], float)) < 1e-12
    model = distopt_ros.load_model(RELEASED / name / "model.json")
    inputs = np.loadtxt(RELEASED / "samples.csv", delimiter=",", skiprows=1)[:, : model.inputs]
    assert miss(model.predict(inputs)[:, 0], np.array(expected[1:], float)) < 1e-12


def test_a_stored_model_with_labels_predicts_as_it_did():
    printed = distopt_here("predict", SECOND / "labels", SECOND / "samples.csv").stdout
    old, new = (
        [line.split(",") for line in text.splitlines()]
        for text in ((SECOND / "labels/predictions.csv").read_text(), printed)
    )
    assert new[0] == old[0] and [row[1] for row in new] == [row[1] for row in old]
    assert miss([float(row[0]) for row in new[1:]], [float(row[0]) for row in old[1:]]) < 1e-12


def test_a_stored_model_with_an_intercept_predicts_as_it_did():
    printed = distopt_here("predict", THIRD / "priced", THIRD / "samples.csv").stdout.splitlines()
    expected = (THIRD / "priced/predictions.csv").read_text().splitlines()
    assert printed[0] == expected[0]
    assert miss(np.array(printed[1:], float), np.array(expected[1:], float)) < 1e-12


@pytest.mark.parametrize("release", [SECOND, THIRD], ids=lambda path: path.name)
def test_every_key_and_value_of_a_scenario(release):
    old, new = (
        schema_keys(json.loads((folder / "scenario.schema.json").read_text("utf-8")))
        for folder in (release, ROOT / "docs")
    )
    assert "robots.on_loss=hold" in old and old - new == set()


def test_the_python_interface(tmp_path):
    names = {name for interface in INTERFACES for name in interface["all"]}
    assert names <= set(distopt_ros.__all__)
    assert all(hasattr(distopt_ros, name) for name in names - {"FleetClient"})  # that needs ROS
    scenario = distopt_ros.load_scenario(source="mixed_costs", overrides={"duration": 2})
    result = distopt_ros.simulate(scenario=scenario, overrides=None)
    assert isinstance(result, distopt_ros.Result)
    assert result.converged and result.error < 1e-9 and 0 < result.settling_time < 2
    assert result.trace.estimate.shape == (len(result.trace.time), 6, 1)
    assert result.model is None and result.describe().startswith("converged")
    assert result.plot(figure=None).axes
    assert result.save(folder=tmp_path, animate=False) == tmp_path
    with pytest.raises(distopt_ros.ScenarioError):
        distopt_ros.simulate({"agents": {}})


def test_commands_and_flags():
    for interface in INTERFACES:
        for command, flags in interface["flags"].items():
            words = distopt_here(command, "--help").stdout.replace(",", " ").split()
            assert set(flags) <= set(words), command


def test_the_report_of_check():
    report = json.loads(distopt_here("check", "mixed_costs", "--json").stdout)
    assert {key for interface in INTERFACES for key in interface["check"]} <= report.keys()


# `launch` is in no wheel, so mocks take its place, and note what each launch file declares.
DECLARED_ARGUMENTS = """
import json, pathlib, runpy, sys
from unittest.mock import MagicMock

for name in ("launch", "launch.actions", "launch.events.process", "launch_ros.actions",
             "ament_index_python.packages"):
    sys.modules[name] = MagicMock()
declare, found = sys.modules["launch.actions"].DeclareLaunchArgument, {}
for path in pathlib.Path(sys.argv[1]).glob("*.launch.py"):
    declare.reset_mock()
    runpy.run_path(str(path))["generate_launch_description"]()
    found[path.name] = {c.args[0]: c.kwargs.get("default_value") for c in declare.call_args_list}
print(json.dumps(found))
"""


def test_launch_arguments():
    command = [sys.executable, "-c", DECLARED_ARGUMENTS, ROOT / "launch"]
    declared = json.loads(subprocess.check_output(command, timeout=120))
    released = [file for interface in INTERFACES for file in interface.get("launch", {}).items()]
    assert released
    for name, defaults in released:
        assert defaults.items() <= declared[f"{name}.launch.py"].items()


def test_the_executables_import():
    scripts = [ROOT / "scripts" / name for name in ("agent", "monitor", "simulator", "watchdog")]
    imports = {line for s in scripts for line in s.read_text().splitlines() if "import " in line}
    subprocess.run([sys.executable, "-c", "\n".join(imports)], check=True, timeout=60)


@pytest.mark.slow
def test_the_program_that_simulates(capsys):
    result = runpy.run_path(str(MANUAL / "lossy.py"))["result"]
    assert capsys.readouterr().out.startswith("True ")
    assert miss(result.trace.estimate[-1], MIXED_OPTIMUM) < 1e-6
    assert Path("lossy.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_program_that_learns(capsys):
    runpy.run_path(str(MANUAL / "learn.py"))
    printed = capsys.readouterr().out.replace("[", " ").replace("]", " ").split()
    assert miss(np.array(printed, float), np.sin([0, 0.5])) < 0.01


def output_of(ros, program):
    run = ros.spawn(sys.executable, MANUAL / program)
    run.finish()
    return run.output


@pytest.mark.slow
def test_the_node_that_moves_a_target(ros):
    ros.start(MANUAL / "meet.yaml", "--only", "a,b,c,d", duration=0, start_timeout=1000)
    assert "settled at (2.000, 4.000)\nsettled at (1.000, 5.000)" in output_of(ros, "ask.py")


@pytest.mark.slow
def test_the_program_that_sends_the_fleet(ros):
    fleet = ros.start(MANUAL / "trio.yaml", start_timeout=1000)
    assert "c is at [1.5, -1.0]" in output_of(ros, "errand.py")
    positions = [agent["position"] for agent in fleet.interrupt()["agents"].values()]
    assert miss(positions, [[1.5, 0], [1.5, 1], [1.5, -1]]) < 0.07


@pytest.mark.long
@pytest.mark.slow
def test_the_program_that_works_through_tasks(ros):
    ros.start("mission", duration=0, events=[], start_timeout=1000)
    output = output_of(ros, "tasks.py")
    assert output.count("does the task") == 10 and "all tasks are done" in output


@pytest.mark.slow
def test_the_launch_file_of_a_bring_up(ros, monkeypatch):
    """`launch` is in no wheel, so this starts the node that the file describes."""
    from geometry_msgs.msg import TwistStamped

    from ros_support import until

    for module, names in {
        "launch": {"LaunchDescription": list},
        "launch.actions": {"DeclareLaunchArgument": str},
        "launch.substitutions": {"LaunchConfiguration": {"name": "tb1"}.get},
        "launch_ros.actions": {"Node": SimpleNamespace},
    }.items():
        monkeypatch.setitem(sys.modules, module, SimpleNamespace(**names))
    _, node = runpy.run_path(str(MANUAL / "robot.launch.py"))["generate_launch_description"]()
    (file, values), ((old, new),) = node.parameters, node.remappings
    parameters = "--params-file", file, "-p", f"scenario:={values['scenario']}"
    ros.executable(
        node.executable, *parameters, "-r", f"__ns:=/{node.namespace}", "-r", f"{old}:={new}"
    )
    assert ros.get_parameter("tb1", "rate").double_value == 50
    commands = ros.listen("/tb1/cmd_vel_auto", TwistStamped)
    assert until(lambda: commands, "the remapped commands")[0].twist.linear.x == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "radio", "links"),
    [("zgs", "full", [1, 2, 1]), ("tree_newton", "quiet", [1, 2, 1]), ("extra", "full", [0, 0, 0])],
)
def test_a_subscriber_reads_state_up_to_the_estimate(ros, algorithm, radio, links):
    from ros_support import until

    keys = {"algorithm": algorithm, "radio": radio, "graph": "path", "start_timeout": 1000}
    scenario = quadratics([[0, 1], [1, 5], [8, 6]], duration=0, rate=25, **keys)
    topics = [ros.listen(f"/{name}/state") for name in scenario["agents"]]
    ros.start_agents(scenario)

    def at_the_optimum(heard):
        data = heard[-1].data if heard else None
        return data and miss(data[7:9], [3, 4]) < 1e-6 and data

    def next_after(heard, data):
        return until(lambda: heard[-1].data is not data and heard[-1].data, "another state")

    first = [until(lambda h=heard: at_the_optimum(h), "the optimum in `state`") for heard in topics]
    later = [next_after(heard, data) for heard, data in zip(topics, first, strict=True)]
    before, after = (np.array([data[:7] for data in states]).T for states in (first, later))
    version, fingerprint, place, time, ready_hops, link_count, sequence = before
    assert len(set(version)) == len(set(fingerprint)) == 1 and version[0] >= 1
    assert np.array_equal(after[:3], before[:3])
    assert place.tolist() == [0, 1, 2] and link_count.tolist() == links
    assert (time >= 0).all() and (after[3] > time).all() and (ready_hops >= 0).all()
    assert (sequence % 1 == 0).all() and (after[6] > sequence).all()
