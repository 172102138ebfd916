"""Programs written against a release keep working, and what it stored still opens."""

import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import distopt_ros
from distopt_ros.agents import make_block
from distopt_ros.agents.wire import Wire
from distopt_ros.preparation.prepared import prepare
from distopt_ros.ros.launching.arguments import LAUNCH_FILES
from support import ROOT, distopt, distopt_here, estimates, miss, quadratics, schema_keys

RELEASED = Path(__file__).parent / "released"
SECOND = RELEASED / "c9377ee"
THIRD = RELEASED / "6a22d2d"
INTERFACE = json.loads((SECOND / "interface.json").read_text())
MONITORED = {"set": "", "out": "", "window": "true", "animate": "false", "rviz": "false"}
FLEET = {**MONITORED, "only": "", "use_sim_time": "false"}
LAUNCH_ARGUMENTS = {
    "scenario": {**FLEET, "scenario": None},
    "rendezvous": {**FLEET, "scenario": "rendezvous"},
    "switching": {**FLEET, "scenario": "switching"},
    "allocation": {**FLEET, "scenario": "dispatch"},
    "agent": {"scenario": None, "name": None, "set": "", "use_sim_time": "false"},
    "gazebo": {**MONITORED, "scenario": "formation", "headless": "false"},
}
# What the upgrade steps in CHANGELOG.md add to a stored scenario whose defaults have changed.
NO_INTERCEPT = [f"agents.{name}.cost.intercept=false" for name in "ab"]
UPGRADES = {RELEASED / "logistic.yaml": NO_INTERCEPT, SECOND / "labels.yaml": NO_INTERCEPT}


def test_the_second_release_holds_the_first():
    """So the tests below need only the second's names."""
    first = json.loads((RELEASED / "interface.json").read_text())
    assert set(first["all"]) <= set(INTERFACE["all"])
    assert set(first["check"]) <= set(INTERFACE["check"])
    assert first["state_lengths"].items() <= INTERFACE["state_lengths"].items()
    for command, flags in first["flags"].items():
        assert set(flags) <= set(INTERFACE["flags"][command])
    for name, arguments in LAUNCH_ARGUMENTS.items():
        assert arguments.items() <= INTERFACE["launch"][name].items()


@pytest.mark.parametrize("path", sorted(RELEASED.rglob("*.yaml")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_stored_scenario_gives_its_stored_result(path, tmp_path):
    stored, out = path.with_suffix(""), tmp_path / "out"
    shutil.copytree(stored, out)
    command = distopt if "plugins" in path.read_text() else distopt_here
    upgrade = [word for setting in UPGRADES.get(path, []) for word in ("--set", setting)]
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
    assert all(hasattr(distopt_ros, name) for name in INTERFACE["all"])
    assert set(INTERFACE["all"]) <= set(distopt_ros.__all__)
    scenario = distopt_ros.load_scenario(source="mixed_costs", overrides={"duration": 2})
    result = distopt_ros.simulate(scenario=scenario, overrides=None)
    assert isinstance(result, distopt_ros.Result)
    assert result.converged and result.error < 1e-9 and 0 < result.settling_time < 2
    assert result.trace.estimate.shape == (len(result.trace.time), 6, 1)
    assert result.model is None and result.describe().startswith("converged")
    assert result.plot(figure=None).axes
    assert result.save(folder=tmp_path, animate=False) == tmp_path
    fields = list(inspect.signature(distopt_ros.Result).parameters)
    assert fields[:4] == ["summary", "trace", "prepared", "world"]
    with pytest.raises(distopt_ros.ScenarioError):
        distopt_ros.simulate({"agents": {}})


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_commands_and_flags(command):
    words = distopt_here(command, "--help").stdout.replace(",", " ").split()
    assert set(INTERFACE["flags"][command]) <= set(words)


def test_the_report_of_check():
    report = json.loads(distopt_here("check", "mixed_costs", "--json").stdout)
    assert set(INTERFACE["check"]) <= report.keys()


@pytest.mark.parametrize("name", INTERFACE["launch"])
def test_launch_arguments(name):
    assert f'describe("{name}")' in (ROOT / f"launch/{name}.launch.py").read_text()
    assert INTERFACE["launch"][name].items() <= LAUNCH_FILES[name].items()


@pytest.mark.parametrize("algorithm", INTERFACE["state_lengths"])
def test_the_state_layout(algorithm):
    prepared = prepare(
        distopt_ros.load_scenario(quadratics([[0, 1], [1, 1], [2, 1]], algorithm=algorithm))
    )
    block = make_block(prepared.fleet, prepared.members[:1], np.arange(1), np.random.default_rng())
    block.tick(None, np.array([0.01]))
    message = Wire(block).encode(block, None, 0)
    assert (message[0], len(message)) == (1, INTERFACE["state_lengths"][algorithm])


def test_the_length_of_an_allocations_state():
    """Its head had 78 numbers in the second release."""
    scenario = quadratics([0, 1, 2], algorithm="tree_newton", problem="allocation", total=3)
    prepared = prepare(distopt_ros.load_scenario(scenario))
    block = make_block(prepared.fleet, prepared.members[:1], np.arange(1), np.random.default_rng())
    assert block.head.shape == (1, 78)


def test_the_executables_import():
    scripts = [ROOT / "scripts" / name for name in ("agent", "monitor", "simulator", "watchdog")]
    imports = {line for s in scripts for line in s.read_text().splitlines() if "import " in line}
    subprocess.run([sys.executable, "-c", "\n".join(imports)], check=True, timeout=60)
