"""The `distopt` command."""

from __future__ import annotations

import argparse
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from .. import __version__
from ..common.errors import ScenarioError
from ..ros.runtime.process import forgiving_output, single_threaded_blas

_OPERATING = {
    "hold": "stop the fleet, or the named robots, and see that they have stopped",
    "release": "let the fleet, or the named robots, go on",
    "retire": "say that robots are off the floor, so that nobody waits for them or avoids them",
    "send": "tell the fleet where to go, and in what shape",
}


def _add_operating(commands: Any) -> None:
    status = commands.add_parser("status", help="show a running fleet as a live table")
    status.add_argument("--once", action="store_true", help="print one table, and end")
    status.add_argument("--namespace", metavar="FLEET", help="show just this fleet")
    hold, release, retire, send = (
        commands.add_parser(name, help=text, description=text) for name, text in _OPERATING.items()
    )
    send.epilog = "A key that is left out keeps its value, and `null` clears it."
    send.add_argument("--goto", nargs="+", metavar=("X", "Y"), help="numbers, or formulas in t")
    send.add_argument(
        "--shape", help="line, circle, grid, a name from `shapes`, or '[[0, 1], ...]'"
    )
    send.add_argument("--spacing", metavar="METRES", help="between neighbours in those three")
    send.add_argument("--heading", metavar="RADIANS", help="a number, or a formula in t")
    send.add_argument("--speed", metavar="M/S", help="travel in formation at this speed")
    send.add_argument("--wait", action="store_true", help="end only when the order is done")
    limit = {"type": float, "metavar": "SECONDS"}
    send.add_argument("--timeout", **limit, help="when to give up (10; with --wait, never)")
    for sub in (hold, release):
        sub.add_argument("robots", nargs="*", metavar="NAME", help="just these robots")
    retire.add_argument("robots", nargs="+", metavar="NAME", help="stop their agents first")
    for sub in (hold, release, retire):
        sub.add_argument("--timeout", **limit, help="when to give up (10)")
    for sub in (hold, release, retire, send):
        sub.add_argument(
            "--without",
            nargs="+",
            action="extend",
            default=[],
            metavar="NAME",
            help="robots that need not confirm",
        )
        sub.add_argument("--namespace", default="", metavar="FLEET", help="the fleet's (/)")
    for sub in (status, hold, release, retire, send):
        sub.add_argument(
            "--discovery", choices=["localhost", "subnet"], help="how far DDS looks (localhost)"
        )


def _spare_negatives(words: Sequence[str]) -> list[str]:
    """argparse would take the `-t/2` or `-1e-3` of an order for a flag, but not after a space."""
    if list(words[:1]) != ["send"]:
        return list(words)
    return [f" {word}" if re.match(r"-(?!-|h$)", word) else word for word in words]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="distopt",
        description="Real-time distributed optimization for robot fleets on ROS 2.",
        epilog="Exit status: 0 for success, 1 if not, 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"distopt_ros {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, text: str, results: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=text)
        sub.add_argument("scenario", help="a file, or the name of a shipped scenario")
        sub.add_argument(
            "--set", action="append", default=[], metavar="KEY.SUB=VALUE", help="override a key"
        )
        if results:
            sub.add_argument(
                "--out", metavar="DIR", help="the result folder (a new one in results/)"
            )
        return sub

    run = command("run", "start the agents and the monitor as ROS 2 processes")
    run.add_argument(
        "--only", metavar="A,B", help="start just these; also `monitor`, `simulator`, `watchdog`"
    )
    run.add_argument(
        "--discovery", choices=["localhost", "subnet"], help="how far DDS looks (localhost)"
    )
    run.add_argument("--gazebo", action="store_true", help="simulate the robots in Gazebo")
    run.add_argument("--headless", action="store_true", help="run Gazebo without its window")
    run.add_argument("--world", default="", metavar="FILE", help="your own SDF world for Gazebo")
    run.add_argument("--use-sim-time", action="store_true", help="follow /clock")
    run.add_argument("--no-window", action="store_true", help="open no live plot")
    run.add_argument(
        "--watchdog",
        action="store_true",
        help="give these agents a watchdog, whatever the scenario says",
    )
    run.add_argument(
        "--priority", type=int, default=0, metavar="1-99", help="SCHED_FIFO priority of the agents"
    )
    run.add_argument("--cpus", default="", metavar="2,3", help="the CPUs that the agents run on")
    sim = command("sim", "run the same agents in one process, in virtual time, without ROS")
    for sub in (run, sim):
        sub.add_argument("--animate", action="store_true", help="also write animation.gif")
        sub.add_argument(
            "--panels",
            metavar="A,B",
            help="also write figure.pdf and figure.svg for a paper, with some of: estimates, "
            "error, disagreement, cost_gap, input, links, and a control law's states",
        )
    check = command(
        "check",
        "say whether it will work (exit 1 if not) and how soon; the optimum and gains",
        False,
    )
    check.add_argument("--json", action="store_true", help="print the report as JSON")
    check.add_argument(
        "--strict", action="store_true", help="say whether the run will succeed under --strict"
    )
    check.add_argument(
        "--rehearse",
        type=float,
        metavar="SECONDS",
        help="the most CPU time for a rehearsal; by default 10, and none for a large fleet",
    )
    compare = command("compare", "simulate several algorithms: one table and one plot")
    compare.add_argument("--algorithms", required=True, metavar="A,B,C")
    sweep = command("sweep", "simulate every setting of some keys with many seeds, on all cores")
    sweep.epilog = "A sweep that was interrupted goes on when the same command is given again."
    sweep.add_argument(
        "--vary", action="append", default=[], metavar="KEY=V1,V2", help="may be repeated"
    )
    sweep.add_argument("--seeds", type=int, default=1, metavar="N", help="for each setting (1)")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    for sub in (run, sim, compare, sweep):
        sub.add_argument(
            "--strict",
            action="store_true",
            help="also fail a run that ends split, has lost an agent that no event ended, ever "
            "exceeded its cap, or ever had limits or constraints that could not be met",
        )

    _add_operating(commands)
    predict = commands.add_parser("predict", help="print a learned model's predictions as CSV")
    predict.add_argument("model", help="a model.json, or the result folder that has it")
    predict.add_argument("data", help="a CSV file of inputs")
    predict.add_argument("--decimal", choices=[".", ","], help="the file's decimal mark")
    predict.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a first row of numbers, such as 0,1,2, names the columns",
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(
        _spare_negatives(sys.argv[1:] if arguments is None else arguments)
    )
    single_threaded_blas()
    forgiving_output()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        home = ".operating" if options.command in _OPERATING else ".commands"
        return int(getattr(import_module(home, __name__), options.command)(options))
    except ScenarioError as error:
        print(f"distopt: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        return 1
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        print(f"distopt: {cause}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 1
