"""Real-time priority, CPU affinity, and what a tick must not do."""

import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from std_msgs.msg import Float64MultiArray, String

from ros_support import until
from support import CENTRES, COMMAND, quadratics

PAIR = quadratics(CENTRES[:2], duration=0, rate=20)
CPU = max(os.sched_getaffinity(0))
permitted = pytest.mark.skipif(
    not shutil.which("chrt") or subprocess.run(["chrt", "-f", "20", "true"]).returncode != 0,
    reason="real-time priority is not permitted here",
)


def threads(pid):
    return [int(task.name) for task in Path(f"/proc/{pid}/task").iterdir()]


@permitted
@pytest.mark.slow
def test_the_agents_get_their_priority_and_their_cpu(ros):
    run = ros.start(PAIR, "--priority", 20, "--cpus", f"{CPU}-{CPU + 1}").await_agreement(2)
    agent, monitor = run.child("__ns:=/a0"), run.child("monitor")
    policies = {os.sched_getscheduler(k) & ~os.SCHED_RESET_ON_FORK for k in threads(agent)}
    assert policies == {os.SCHED_FIFO}
    assert os.sched_getparam(agent).sched_priority == 20
    assert all(os.sched_getaffinity(thread) == {CPU} for thread in threads(agent))
    assert f"running on the CPUs [{CPU}]; [{CPU + 1}] are not to be had" in run.output
    assert os.sched_getscheduler(monitor) == os.SCHED_OTHER
    assert run.interrupt()["converged"]


@pytest.mark.slow
def test_without_the_permission_it_says_how_to_get_it_and_goes_on(ros):
    prefix = ["prlimit", "--rtprio=0"]
    if os.geteuid() == 0:
        prefix += ["setpriv", "--bounding-set=-sys_nice"]
    run = ros.start(PAIR, "--priority", 20, "--cpus", 4000, prefix=prefix).await_agreement(2)
    assert "rtprio 99` to /etc/security/limits.conf" in run.output
    assert "cpu_affinity [4000] is ignored" in run.output
    assert os.sched_getscheduler(run.child("__ns:=/a0")) & ~os.SCHED_RESET_ON_FORK == os.SCHED_OTHER
    assert run.interrupt()["converged"]


STUCK = """
from distopt_ros import ZgsFlow, register_algorithm

@register_algorithm("stuck")
class Stuck(ZgsFlow):
    def coupling(self, gap):
        while not len(gap):  # only once it runs, without its neighbour
            pass
        return gap
"""


@permitted
@pytest.mark.slow
@pytest.mark.parametrize("fault", ["too high a rate", "a tick that never ends"])
def test_an_overloaded_agent_gives_up_its_priority(ros, tmp_path, fault):
    (tmp_path / "stuck.py").write_text(STUCK)
    stuck = {"plugins": ["stuck.py"], "algorithm": "stuck"}
    keys = {"rate": 10_000} if "rate" in fault else stuck
    scenario = ros.file_of({**PAIR, "start_timeout": 0.5, **keys})
    parameters = f"scenario:={scenario}", "name:=a0", "thread_priority:=20", f"cpu_affinity:={CPU}"
    run = ros.executable("agent", *(word for each in parameters for word in ("-p", each)))
    try:
        until(lambda: "overloaded: back at normal priority" in run.output, "it to give up")
        agent = run.process.pid
        policies = {os.sched_getscheduler(k) & ~os.SCHED_RESET_ON_FORK for k in threads(agent)}
        assert policies == {os.SCHED_OTHER}
        assert resource.prlimit(agent, resource.RLIMIT_RTTIME)[0] > 0
        if "rate" in fault:
            until(lambda: "the rate is not held" in run.output)
    finally:
        run.process.kill()


# Prints the limit on a burst each time that it has the priority, and then overruns it.
BURSTS = """
import os, resource, time
from distopt_ros.ros.runtime.realtime import Scheduler

def is_raised():
    return os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO

scheduler, now = Scheduler(1, [], lambda text, warn: None), 1.0
for _ in range(3):
    while not is_raised():
        scheduler.note(now := now + 1, rest=1.0)
    print(resource.getrlimit(resource.RLIMIT_RTTIME)[0])
    time.sleep(0.01)
    end = time.process_time() + 3
    while is_raised():
        assert time.process_time() < end
"""


@permitted
def test_the_limit_on_a_burst_stays_after_an_overload():
    command = [sys.executable, "-c", BURSTS]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert done.stdout.split() == ["200000"] * 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--priority", "100"], "or 1 to 99"),
        *(([f"--cpus={cpus}"], "expected CPU numbers") for cpus in ("first", "-1", "3-1")),
    ],
)
def test_bad_values_are_refused_before_anything_starts(flags, message):
    command = [*COMMAND, "run", "mixed_costs", *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert message in done.stderr


# Notes each import, compilation, opened file and large collection on the thread that ticks.
SPY = """
import gc, json, os, sys, threading
from distopt_ros.ros.nodes.agent import AgentNode

ticking, log = [False], os.open("slow.jsonl", os.O_WRONLY | os.O_APPEND | os.O_CREAT)

def note(*what):
    if ticking[0] and threading.current_thread() is threading.main_thread():
        os.write(log, (json.dumps(what, default=str) + "\\n").encode())

def tick(self, elapsed, inner=AgentNode.tick):
    ticking[0] = True
    inner(self, elapsed)
    ticking[0] = False

def collecting(phase, info):
    if phase == "start" and (count := len(gc.get_objects())) > 50_000:
        note("collection", count)

def audit(event, arguments):
    if event in ("open", "import", "compile", "exec"):
        note(event, str(arguments[0])[:80])

AgentNode.tick = tick
sys.addaudithook(audit)
gc.callbacks.append(collecting)
"""


@pytest.mark.slow
def test_nothing_slow_happens_inside_a_tick(ros, tmp_path):
    (tmp_path / "spy.py").write_text(SPY)
    formula = {"type": "expression", "f": "(x1 - 1)^2 + cosh(x2 - 2)"}
    scenario = quadratics(CENTRES[:3], duration=0, rate=25, plugins=["spy.py"], robots={})
    scenario["events"] = [{"at": 1, "agent": "a1", "cost": formula}]
    for k, agent in enumerate(scenario["agents"].values()):
        agent["pose"] = [2 * k, 0, 0]
    run = ros.start(scenario)
    until(lambda: "a1.agent]: its cost, demand or limits have changed" in run.output)
    assert ros.set_parameter("a2", "cost", json.dumps({**formula, "f": "x1^2 + x2^2"})).successful
    center = ros.node.create_publisher(Float64MultiArray, "/a0/center", 1)
    topology = ros.node.create_publisher(String, "/topology", 1)

    def both_taken():
        center.publish(Float64MultiArray(data=[3.0, 3.0]))
        topology.publish(String(data="{type: path}"))
        return "follows the `center`" in run.output and run.output.count("a new graph") == 3

    until(both_taken)
    run.await_agreement(3).end()
    assert (tmp_path / "slow.jsonl").read_text() == ""
