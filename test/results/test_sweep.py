"""Sweeps: their rows, their failures, going on after an interrupt, and other executors."""

import csv
import math
import os
import signal
import subprocess
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from threading import Timer

import numpy as np
import pytest
import yaml

from distopt_ros import ScenarioError, Study, simulate, sweep
from distopt_ros.algorithms import ALGORITHMS
from distopt_ros.results import sweeping
from support import COMMAND, distopt_here, quadratics

SMALL = quadratics([0, 1, 5], algorithm="tree_newton", duration=1, rate=25, network={"loss": 0.3})

# A cost that does what its key `act` says when it is built.
ACTOR = """
import os, pathlib, time
from distopt_ros import Cost, register_cost

@register_cost("actor")
class Actor(Cost):
    dimension = 1
    value, gradient, hessian = (lambda _, x: x[0] ** 2 / 2), (lambda _, x: x), (lambda _, x: 1)

    def __init__(self, act):
        if act == "die":
            os.kill(os.getpid(), 9)
        if act == "raise":
            raise RuntimeError("=no\\nway")
        if act == "wait" and not os.path.exists("go"):
            pathlib.Path(f"waiting-{os.getpid()}").touch()
            time.sleep(600)
"""


@pytest.fixture
def no_figure(monkeypatch):
    """Drawing takes longer than these small runs."""
    monkeypatch.setattr(sweeping, "save_figure", lambda *_: None)
    monkeypatch.setattr(Study, "figure", lambda _: None)


class Counting(Executor):
    """Makes each run at once, and is interrupted after `most`."""

    def __init__(self, most=math.inf):
        self.count, self._most = 0, most

    def submit(self, function, *arguments):
        future, self.count = Future(), self.count + 1
        if self.count <= self._most:
            future.set_result(function(*arguments))
        elif self.count == self._most + 1:
            Timer(0.05, future.set_exception, [KeyboardInterrupt()]).start()
        return future


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def with_an_actor():
    Path("actor.py").write_text(ACTOR)
    agents = {**SMALL["agents"], "a0": {"cost": {"type": "actor", "act": "well"}}}
    return {**SMALL, "agents": agents, "plugins": ["actor.py"]}


def test_each_row_is_what_simulate_gives(no_figure, capsys):
    vary = {"network.loss": np.array([0.1, 0.4]), "graph": ["path", {"type": "complete"}]}
    study = sweep(SMALL, vary, 3, overrides={"seed": 7, "duration": 2})
    written = table(study.folder / "runs.csv")
    assert len(written) == 12 and list(written[0])[:3] == [*vary, "seed"] and study.success
    assert [row["graph"] for row in written[2:4]] == ["path", '{"type": "complete"}']
    for row, line in zip(study.rows, written, strict=True):
        summary = simulate(
            SMALL, {"duration": 2, **{key: row[key] for key in [*vary, "seed"]}}
        ).summary
        scalars = {k: v for k, v in summary.items() if not isinstance(v, list | dict)}
        assert scalars.items() <= row.items()
        assert float(line["settling_time"]) == summary["settling_time"]
    times = np.reshape([row["settling_time"] for row in study.rows], (4, 3))
    assert [row["seed"] for row in study.rows[:4]] == [7, 8, 9, 7] and np.ptp(times, axis=1).any()
    found = [[each[name] for name in ("least", "median", "most")] for each in study.medians]
    assert found == np.sort(times).tolist()
    least, median, most = found[-1]
    last = capsys.readouterr().out.splitlines()[4]
    assert " ".join(last.split()).endswith(f"3 of 3 {median:g} {least:g} to {most:g}")


def test_runs_that_never_settle_count_against_the_median():
    rows = [
        {
            "k": k,
            "seed": 0,
            "success": bool(time),
            "converged": bool(time),
            "settling_time": time,
            "cause": "slow",
        }
        for k, times in enumerate([(1.0, 2.0, None), (1.0, None, None)])
        for time in times
    ]
    study = Study(["k"], rows, Path())
    assert [each["median"] for each in study.medians] == [2, math.inf] and not study.success
    assert study.describe().splitlines()[2].split() == [
        "1",
        "1",
        "of",
        "3",
        "never",
        "1",
        "to",
        "never",
    ]


def test_a_run_that_fails_is_a_row_with_its_cause(no_figure):
    acts = ["well", "die", "raise", "again"]
    study = sweep(with_an_actor(), {"agents.a0.cost.act": acts, "duration": [2, 0.04, -1]}, out="o")
    causes = np.reshape([row["cause"] for row in table("o/runs.csv")], (4, 3))
    assert [row["success"] for row in study.rows] == [True, *[False] * 8, True, False, False]
    assert causes[0, 0] == "" and causes[0, 1].startswith("did not converge")
    assert causes[1, 0].startswith("its process has died") and r"=no\nway" in causes[2, 0]
    assert all("duration: expected at least 0" in cause for cause in causes[:, 2])
    assert "failed: agents.a0.cost.act=die, duration=2, seed=0: its process" in study.describe()


def test_workers_know_a_class_that_only_this_process_has(no_figure, monkeypatch):
    class Mine(ALGORITHMS["tree_newton"]):
        pass

    monkeypatch.setitem(ALGORITHMS.classes, "mine", Mine)
    assert sweep(SMALL, {"algorithm": ["mine"]}, [3]).rows[0]["settling_time"] > 0


def test_an_interrupted_sweep_finds_its_folder_and_goes_on(no_figure):
    vary = {"network.loss": [0.1, 0.3]}
    with pytest.raises(KeyboardInterrupt):
        sweep(SMALL, vary, 3, Counting(most=4))
    (folder,) = Path("results").iterdir()
    assert len(table(folder / "runs.csv")) == 4
    resumed = sweep(SMALL, vary, 3, rest := Counting())
    assert rest.count == 2 and resumed.folder.samefile(folder) and not any(folder.glob("prev*"))
    anew = sweep(SMALL, vary, 3, whole := Counting())
    assert whole.count == 6 and anew.folder != resumed.folder and anew.rows == resumed.rows


def test_rows_are_kept_only_while_their_inputs_are_the_same(no_figure):
    def runs_made(seeds, **keys):
        sweep(scenario | keys, {"rate": [25]}, seeds, executor := Counting(), out="o")
        return executor.count

    Path("total.csv").write_text("t,total\n0,3\n9,3\n")
    Path("actor.py").write_text(ACTOR)
    scenario = SMALL | {"problem": "allocation", "total": {"file": "total.csv"}}
    scenario["plugins"] = ["actor.py"]
    assert [runs_made(1), runs_made(2), runs_made(2), runs_made(2, tolerance=1e-3)] == [1, 1, 0, 2]
    for file, more in (("total.csv", "10,4\n"), ("actor.py", "# edited\n")):
        Path(file).write_text(Path(file).read_text() + more)
        assert runs_made(2, tolerance=1e-3) == 2
    assert len(table("o/previous/runs.csv")) == 1 and len(list(Path("o").glob("previous*"))) == 5


def test_someone_elses_table_is_moved_and_not_lost(no_figure):
    Path("o").mkdir()
    Path("o/runs.csv").write_bytes(b"\xff mine,\n1,2,3")
    sweep(SMALL, out="o", executor=Counting())
    assert Path("o/previous/runs.csv").read_bytes() == b"\xff mine,\n1,2,3"


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_command_leaves_no_worker_and_goes_on(ending):
    def until(condition):
        end = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < end
            time.sleep(0.05)

    def is_running(pid):
        with suppress(OSError):
            return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"

    Path("s.yaml").write_text(yaml.safe_dump(with_an_actor()))
    words = ["sweep", "s.yaml", "--vary", "agents.a0.cost.act=well,wait", "--out", "o"]
    with subprocess.Popen([*COMMAND, *words], stderr=subprocess.PIPE, text=True) as process:
        try:
            until(lambda: any(Path().glob("waiting-*")) and Path("o/runs.csv").exists())
            assert "another sweep is writing to" in distopt_here(*words).stderr
            process.send_signal(ending)
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert "Traceback" not in errors and (ending == signal.SIGKILL or "1 of 2 runs" in errors)
    until(lambda: not is_running(next(Path().glob("waiting-*")).name.split("-")[1]))
    Path("go").touch()
    done = distopt_here(*words)
    assert done.returncode == 0 and "1 of 2 runs are already in" in done.stderr
    assert sorted(os.listdir("o")) == [
        "medians.csv",
        "runs.csv",
        "sweep.pdf",
        "sweep.png",
        "sweep.svg",
    ]


def test_the_command_reads_values_as_yaml_and_can_be_strict(no_figure):
    Path("s.yaml").write_text(yaml.safe_dump({**SMALL, "network": {}, "duration": 3}))
    words = (
        "sweep",
        "s.yaml",
        "--vary",
        "events=[], [{at: 0.2, cut: [a0, a1]}]",
        "--set",
        "graph=path",
    )
    assert distopt_here(*words).returncode == 0
    done = distopt_here(*words, "--strict", "--out", "o")
    assert done.returncode == 1 and "ended as 2 separate groups" in done.stdout
    assert [row["success"] for row in table("o/runs.csv")] == ["True", "False"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--vary switching.dwel=1,2", "did you mean 'dwell'?"),
        ("--vary rate", "expected key=value,value"),
        ("--vary rate=1,,2", "--vary rate:1: not valid YAML"),
        ("--vary rate=1 --vary rate=2", "given twice"),
        ("--vary seed=1,2", "give the number of seeds"),
        ("--seeds 0", "expected 1 or more seeds"),
        ("--seeds 10000000000", "the limit is 1,000,000"),
    ],
)
def test_bad_input_starts_nothing(words, cause):
    done = distopt_here("sweep", "switching", *words.split())
    assert done.returncode == 2 and cause in done.stderr and os.listdir() == []


@pytest.mark.parametrize("values", ["ring", 3, [], {"type": "ring"}])
def test_values_must_be_a_list(values):
    with pytest.raises(ScenarioError, match="graph: expected a list of values"):
        sweep(SMALL, {"graph": values})


def test_threads_give_the_same_rows_and_stay_usable(no_figure):
    arguments = with_an_actor(), {"network.loss": [0.1, 0.4]}, 2
    with ThreadPoolExecutor(4) as threads:
        assert sweep(*arguments, threads).rows == sweep(*arguments).rows
        assert threads.submit(int).result() == 0


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_rows(no_figure):
    distributed = pytest.importorskip("distributed", reason="pip install '.[dask]'")
    import psutil  # which comes with Dask

    Path("s.yaml").write_text(yaml.safe_dump(with_an_actor(), sort_keys=False))
    vary = {"agents.a0.cost.act": ["well", "raise"]}
    here = sweep("s.yaml", vary, 2)
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        family = [me := psutil.Process(), *me.children(recursive=True)]
        sockets = [each for process in family for each in process.net_connections("tcp")]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        with distributed.Client(cluster) as client:
            assert sweep("s.yaml", vary, 2, client.get_executor()).rows == here.rows
        words = [
            "sweep",
            "s.yaml",
            "--vary",
            "agents.a0.cost.act=well,raise",
            "--seeds",
            "2",
            "--out",
            "o",
        ]
        assert distopt_here(*words, "--scheduler", cluster.scheduler_address).returncode == 1
        assert cluster.scheduler.n_tasks == 8
    assert table("o/runs.csv") == table(here.folder / "runs.csv")


def test_a_key_is_set_before_those_inside_it(no_figure):
    vary = {"network.delay": [0.12], "network": [{"loss": 0.1}]}
    (row,) = sweep(SMALL, vary, executor=Counting(), overrides={"duration": 9}).rows
    alone = simulate(SMALL, {"network": {"loss": 0.1, "delay": 0.12}, "duration": 9})
    assert row["settling_time"] == alone.summary["settling_time"]


def test_a_fleet_that_ends_split_is_named(no_figure):
    events = [{"at": 0.5, "cut": ["a0", "a1"]}]
    study = sweep({**SMALL, "graph": "path", "events": events, "duration": 6}, executor=Counting())
    assert study.success
    assert "2 separate groups" in study.rows[0]["cause"]
    assert "2 separate groups" in study.describe()


GAIN_OF_ITS_FILE = """
from distopt_ros import ZgsFlow, register_algorithm

@register_algorithm("by_its_file")
class ByItsFile(ZgsFlow):
    def coupling(self, gap):
        return {} * gap
"""


def test_each_run_has_the_plugin_that_it_names_as_that_is_now():
    def error(file):
        keys = {"algorithm": "by_its_file", "plugins": [str(Path(file).absolute())]}
        return simulate(SMALL, keys).error

    Path("slow.py").write_text(GAIN_OF_ITS_FILE.format(0.1))
    Path("quick.py").write_text(GAIN_OF_ITS_FILE.format(2))
    slow, quick = error("slow.py"), error("quick.py")
    assert error("slow.py") == slow > 2 * quick
    Path("slow.py").write_text(GAIN_OF_ITS_FILE.format(2))
    assert error("slow.py") == quick


def test_no_row_outlasts_a_file_that_is_named_with_a_backslash(no_figure):
    Path("graphs").mkdir()
    scenario, executor = {**SMALL, "graph": {"file": "graphs\\links.csv"}}, Counting()
    for links in "a0,a1\na1,a2\n", "a0,a2\na1,a2\n":
        Path("graphs/links.csv").write_text(links)
        sweep(scenario, executor=executor, out="out")
    assert executor.count == 2
