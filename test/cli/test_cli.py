"""The `distopt` command, as far as it goes without ROS."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support import COMMAND, MIXED_OPTIMUM, distopt


@pytest.mark.parametrize(
    ("command", "file"),
    [(["sim"], "summary.json"), (["compare", "--algorithms", "zgs"], "compare.csv")],
)
@pytest.mark.slow
def test_results_are_written_although_nobody_reads_the_output(command, file):
    reading, writing = os.pipe()
    os.close(reading)
    subprocess.run([*COMMAND, *command, "mixed_costs", "--out", "out"], stdout=writing, timeout=120)
    os.close(writing)
    assert Path("out", file).exists()


def test_sim_writes_its_results():
    run = distopt("sim", "mixed_costs", "--out", "out")
    assert run.returncode == 0
    assert run.stdout.splitlines()[-1] == f"plot: {Path('out/convergence.png').absolute()}"
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["version"], summary["converged"]) == (1, True)
    assert summary["settling_time"] < summary["settling_bound"]
    assert summary["agents"]["r1"] == {
        "estimate": [pytest.approx(MIXED_OPTIMUM, abs=1e-12)],
        "optimum": [pytest.approx(MIXED_OPTIMUM, abs=1e-12)],
        "rate": 100,
    }
    assert (
        Path("out/trace.csv")
        .read_text()
        .startswith("time,agent,x1,error,settled,members,u1\n0.0,r1,0.2,")
    )


def test_a_run_that_did_not_converge_exits_1():
    run = distopt("sim", "mixed_costs", "--set", "duration=0.2")
    assert run.returncode == 1
    assert run.stdout.startswith("did not converge")


def test_check_reports_what_can_be_pasted_back():
    report = json.loads(
        distopt("check", "switching", "--rehearse=0", "--set", "graph=ring", "--json").stdout
    )
    assert report["lambda2"] == pytest.approx(1)
    assert report["optimum"] == pytest.approx([2, 3])
    assert "quadratic costs" in report["bound"]["assumes"]
    text = distopt("check", "rendezvous", "--rehearse=0", columns=80).stdout
    assert max(map(len, text.splitlines())) <= 80
    gains, chosen = text.partition("algorithm:")[2].split("chosen:")
    assert "alpha1" in chosen and "\n" in gains.strip()
    again = distopt("check", "rendezvous", "--rehearse=0", "--set", f"algorithm={gains}")
    assert "no gain was left out" in again.stdout


def test_compare():
    arguments = ["--set", "graph=ring", "--set", "duration=6", "--out", "out"]
    run = distopt("compare", "switching", "--algorithms", "zgs,extra,aip_pi", *arguments)
    assert run.returncode == 0
    assert [line.split()[0] for line in run.stdout.splitlines()[1:4]] == ["zgs", "extra", "aip_pi"]
    with open("out/compare.csv") as file:
        extra = list(csv.DictReader(file))[1]
    assert int(extra["rounds"]) == round(float(extra["time"]) * 100)
    assert int(extra["messages"]) == 12 * int(extra["rounds"])
    assert int(extra["bytes"]) == 16 * 8 * int(extra["messages"])
    assert Path("out/compare.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sim", "rendezvou"], "did you mean 'rendezvous'"),
        (["check", "no/such.yaml"], "there is no scenario file"),
        (["run", "mixed_costs", "--set", "graph={edges: [[r1, r2]]}"], "disconnected"),
        (["sim", "deadline", "--set", "algorithm=fixed_time_zgs"], "needs strongly convex costs"),
        (["sim", "mixed_costs", "--set", "rate"], "expected key.sub=value"),
        (["run", "mixed_costs", "--only", "r11"], "did you mean 'r1'"),
        (["sim", "mixed_costs", "--out", "/proc/out"], "cannot write results to /proc/out"),
        (["run", "mixed_costs", "--out", "/proc/out"], "cannot write results to /proc/out"),
        (["send", "--wait"], "expected at least one of --goto"),
        (["send", "--goto", "-1"], "takes X and Y, or null"),
        (["send", "--heading", ""], "--heading is empty"),
        (["send", "--shape", "[[0, 1]"], "not valid YAML"),
        (["compare", "mixed_costs", "--algorithms", "zgs,extar"], "did you mean 'extra'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, message):
    if arguments[0] == "run":
        pytest.importorskip("rclpy", reason="rclpy is not installed")
    run = distopt(*arguments)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert message in run.stderr
    assert os.listdir() == []


@pytest.mark.slow
def test_without_rclpy_run_says_what_to_install_and_sim_works():
    def without_ros(command):
        code = "import sys; sys.modules['rclpy'] = None; from distopt_ros import *; "
        code += "import distopt_ros.__main__"
        line = [sys.executable, "-c", code, command, "switching"]
        return subprocess.run(line, capture_output=True, text=True, timeout=120)

    run = without_ros("run")
    assert run.returncode == 2
    assert "pip install '.[ros]'" in run.stderr
    assert without_ros("hold").stderr.startswith("distopt: `distopt hold` needs ROS 2")
    assert without_ros("sim").returncode == 0


def test_a_terminal_that_takes_only_ascii():
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    run = distopt("sim", "switching", "--out", "schön", env=ascii_only)
    assert run.returncode == 0
    assert r"sch\xf6n" in run.stdout


@pytest.mark.slow
def test_ctrl_c_ends_a_simulation_with_its_results():
    command = [*COMMAND, "sim", "switching", "--set", "duration=1e6", "--out", "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline().startswith("t = ")
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 1
        finally:
            process.kill()
    assert 0 < json.loads(Path("out/summary.json").read_text())["time"] < 1e6
