"""Draws the manual's pictures of shipped scenarios."""

from pathlib import Path

from distopt_ros import simulate
from distopt_ros.plots.animation import write_animation

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"

if __name__ == "__main__":
    for name in ("tracking", "load_following", "proximity"):
        simulate(name).plot().savefig(FIGURES / f"{name}.png", dpi=80)
    write_animation(simulate("rendezvous"), FIGURES / "rendezvous.gif")
