"""One function for each command. Each returns the exit status."""

from __future__ import annotations

import csv
import json
import os
import shutil
import sys
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ..advice.deadline import deadline_warnings
from ..advice.formations import formation_warnings
from ..advice.report import check_report
from ..advice.report_text import format_report
from ..advice.supply import supply_outlook
from ..common.errors import ScenarioError
from ..costs.learned_model import load_model
from ..files.cells import inert
from ..files.document import parse_document
from ..files.table import read_table
from ..fleet.settings import Fleet
from ..judging.recorder import Recorder
from ..judging.verdict import listing
from ..preparation.placement import robot_warnings
from ..preparation.prepared import prepare
from ..preparation.reach import reach_warnings
from ..results.folder import choose_folder
from ..results.live import Progress
from ..results.result import Result
from ..ros.launching.discovery import choose_discovery, find_discovery
from ..ros.launching.gazebo.session import Gazebo
from ..ros.launching.plan import Options, plan_fleet
from ..ros.launching.supervisor import Supervisor
from ..ros.runtime.needs import need, need_nodes
from ..ros.runtime.process import Stop
from ..scenario.loading import Scenario, load_scenario
from ..scenario.sources import parse_overrides
from ..sim.simulation import Simulation


def _load(options: Namespace) -> Scenario:
    return load_scenario(options.scenario, parse_overrides(options.set))


def _names(text: str, flag: str) -> list[str]:
    names = list(dict.fromkeys(name.strip() for name in text.split(",") if name.strip()))
    if not names:
        raise ScenarioError(f"{flag} is empty; expected names with commas between them")
    return names


def _panels(options: Namespace) -> list[str]:
    return [] if options.panels is None else _names(options.panels, "--panels")


def _check_panels(options: Namespace, fleet: Fleet) -> None:
    """A panel that this run cannot have is refused before it begins."""
    if names := _panels(options):
        from ..plots.panels import choose_panels

        choose_panels(names, fleet)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _simulate(simulation: Simulation, title: str, stop: Stop, strict: bool) -> Result:
    progress = Progress(simulation.fleet.duration, title)

    def go_on(recorder: Recorder) -> bool:
        progress.show(recorder)
        return not stop.requested

    try:
        return Result.of(simulation.run(go_on), strict)
    finally:
        progress.close()


def run(options: Namespace) -> int:
    scenario = _load(options)
    need_nodes("distopt run", has_robots=bool(scenario.fleet.robots))
    only = None if options.only is None else _names(options.only, "--only")
    if (options.headless or options.world) and not options.gazebo:
        raise ScenarioError("--headless and --world need --gazebo")
    simulated = scenario.fleet.simulated or options.gazebo
    needs_others = options.use_sim_time or (scenario.fleet.robots and not simulated)
    self_contained = only is None and (options.gazebo or not needs_others)
    discovery = choose_discovery(options.discovery, self_contained, simulated)
    environment, gazebo = discovery.environment(), None
    if options.gazebo:
        gazebo = Gazebo(environment, discovery.is_confined, options.world, options.headless)
    plan = (gazebo.plan if gazebo else plan_fleet)(
        scenario,
        Options(
            only=only,
            out=options.out,
            namespace=discovery.namespace,
            window=not options.no_window,
            animate=options.animate,
            panels=_panels(options),
            use_sim_time=options.use_sim_time,
            watchdog=options.watchdog,
            strict=options.strict,
            priority=options.priority,
            cpus=options.cpus,
            networked=not discovery.is_confined,
            with_server=bool(discovery.server),
        ),
    )
    _check_panels(options, plan.prepared.fleet)
    _warn(plan.warnings)
    print(discovery.describe(), flush=True)
    if gazebo:
        print(gazebo.describe(), flush=True)
    return Supervisor(environment).run(plan.processes, Stop(), gazebo)


def status(options: Namespace) -> int:
    need("distopt status", ["rclpy", "diagnostic_msgs"])
    discovery = find_discovery(options.discovery)
    command = [sys.executable, "-m", "distopt_ros.ros.entry", "status"]
    if options.once:
        command.append("--once")
    if options.namespace is not None:
        command += ["--namespace", options.namespace]
    os.execve(sys.executable, command, discovery.environment())


def sim(options: Namespace) -> int:
    prepared = prepare(_load(options))
    _check_panels(options, prepared.fleet)
    simulation = Simulation(prepared)
    folder = choose_folder(options.out, prepared.scenario.title)
    fleet = prepared.fleet
    _warn(deadline_warnings(prepared) + robot_warnings(fleet) + reach_warnings(fleet))
    _warn(formation_warnings(prepared) + supply_outlook(prepared).warnings)
    result = _simulate(simulation, prepared.scenario.title, Stop(), options.strict)
    try:
        print(result.describe(), flush=True)
    finally:  # also if nobody reads the output any more
        result.save(folder, options.animate, _panels(options))
    print(f"plot: {folder / 'convergence.png'}")
    return 0 if result.success else 1


def check(options: Namespace) -> int:
    if options.rehearse is not None and not options.rehearse >= 0:
        raise ScenarioError(f"--rehearse is {options.rehearse:g}; expected seconds, 0 or more")
    report = check_report(prepare(_load(options)), options.rehearse, options.strict)
    width = shutil.get_terminal_size().columns
    print(json.dumps(report, indent=1) if options.json else format_report(report, width))
    return 1 if report["forecast"]["works"] is False else 0


def compare(options: Namespace) -> int:
    from ..results.comparison import effort, format_table, prepare_with, save_comparison

    scenario = _load(options)
    names = _names(options.algorithms, "--algorithms")
    entrants = [prepare_with(scenario, name) for name in names]
    folder, stop = choose_folder(options.out, scenario.title), Stop()
    results = [
        _simulate(Simulation(each), each.fleet.algorithm, stop, options.strict) for each in entrants
    ]
    rows = [effort(result) for result in results]
    lines = [format_table(rows)]
    for result in results:
        notes = filter(None, [result.headline(), *result.summary["notes"]])
        lines += [f"{result.prepared.fleet.algorithm}: {note}" for note in notes]
    try:
        print("\n".join(lines), flush=True)
    finally:
        save_comparison(results, rows, folder)
    print(f"plot: {folder / 'compare.png'}")
    return 0 if all(result.success for result in results) else 1


def sweep(options: Namespace) -> int:
    from ..results import sweeping
    from ..results.workers import dask_executor

    vary, overrides = _varied(options.vary), parse_overrides(options.set)
    keys = {"out": options.out, "overrides": overrides, "strict": options.strict}
    with dask_executor(options.scheduler) if options.scheduler else nullcontext() as executor:
        study = sweeping.sweep(options.scenario, vary, options.seeds, executor, **keys)
    return 0 if study.success else 1


def _varied(settings: list[str]) -> dict[str, list[Any]]:
    """From `key=a,b` texts, whose values are the items of a YAML list."""
    vary = {}
    for setting in settings:
        key, _, values = (part.strip() for part in setting.partition("="))
        if not (key and values):
            raise ScenarioError(f"--vary {setting}: expected key=value,value")
        if key in vary:
            raise ScenarioError(f"--vary {key} is given twice; put all its values into one")
        vary[key] = parse_document(f"[{values}]", f"--vary {key}").data
    return vary


def predict(options: Namespace) -> int:
    model = load_model(options.model)
    predictions = model.predict_file(Path(options.data), options.decimal, options.header)
    _warn(read_table(Path(options.data), options.decimal, options.header).notes)
    _warn([] if model.converged else ["the run that made this model did not converge"])
    if model.absent:
        absent = listing([repr(name) for name in model.absent])
        _warn([f"these agents had no part in this model, so it lacks their data: {absent}"])
    names = model.output_names or [f"y{k + 1}" for k in range(model.outputs)]
    rows = predictions.tolist()
    if model.labels:
        names = [f"P({model.labels[-1]})", names[0]]
        rows = [[p, inert(model.labels[-1 if p > 0.5 else 0])] for (p,) in rows]
    csv.writer(sys.stdout, lineterminator="\n").writerows([map(inert, names), *rows])
    sys.stdout.flush()
    return 0
