"""Draws the manual's pictures of shipped scenarios, and those of the tutorial."""

import re
import tempfile
from pathlib import Path

import yaml

from distopt_ros import simulate, sweep
from distopt_ros.plots.animation import write_animation

DOCS = Path(__file__).resolve().parents[1] / "docs"
FIGURES = DOCS / "figures"

if __name__ == "__main__":
    for name in ("tracking", "load_following", "proximity", "charging", "day_ahead"):
        simulate(name).plot().savefig(FIGURES / f"{name}.png", dpi=80)
    mission = simulate("mission")
    mission.plot().savefig(FIGURES / "mission.png", dpi=80)
    write_animation(mission, FIGURES / "mission.gif")
    for name in ("rendezvous", "closed_loop"):
        write_animation(simulate(name), FIGURES / f"{name}.gif")
    lesson = re.findall(r"```yaml\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), re.DOTALL)
    meet = yaml.safe_load(lesson[0])
    faults = {"duration": 9, "events": [{"at": 2, "cut": ["a", "d"]}, {"at": 5, "kill": "d"}]}
    for name, overrides in ("calm", {}), ("faults", faults):
        simulate(meet, overrides).plot().savefig(FIGURES / f"tutorial_{name}.png", dpi=80)
    guide = re.findall(r"```yaml\n(.*?)```", (DOCS / "studies.md").read_text("utf-8"), re.DOTALL)
    pairs = yaml.safe_load(guide[0])
    with tempfile.TemporaryDirectory() as out:
        study = sweep(pairs, {"switching.dwell": [0.025, 0.05, 0.1]}, 5, out=out)
    study.figure().savefig(FIGURES / "studies_sweep.png", dpi=130)
    panels = ["estimates", "error", "links"]
    simulate(pairs).figure(panels).savefig(FIGURES / "studies_run.png", dpi=130)
