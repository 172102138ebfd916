"""Draws docs/figures/laws.png: what linear, finite-time, fixed-time and predefined-time mean.

Each flow runs on a ring of six with one set of gains, from three spreads of the agents' minimisers.
"""

from pathlib import Path
from typing import Any

import numpy as np

from distopt_ros import Result, simulate
from distopt_ros.plots import style

FIGURE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "laws.png"
CENTRES = np.array([-0.5, -0.4, 0.1, 0.5, 0.3, 0.0])
SPREADS = {"1": 1, "100": 100, "10,000": 10_000}
DURATION, FLOOR = 5, 1e-8
LAWS: dict[tuple[str, str], dict[str, Any]] = {
    ("Linear", "never quite arrives"): {"type": "zgs", "gain": 3},
    ("Finite-time", "arrives, but later from further away"): {
        "type": "finite_time_zgs",
        "gain": 8,
        "exponent": 0.75,
    },
    ("Fixed-time", "arrives by a bound, from anywhere"): {
        "type": "fixed_time_zgs",
        "alpha1": 0.9,
        "alpha2": 0.9,
    },
    ("Predefined-time", "arrives when you say"): {
        "type": "zisp_pi",
        "deadline": 3,
        "gain": 6,
        "coupling": 0.7,
    },
}


def run(gains: dict[str, Any], spread: float) -> Result:
    costs = ({"type": "quadratic", "center": centre} for centre in spread * CENTRES)
    agents = {f"a{k}": {"cost": cost} for k, cost in enumerate(costs)}
    keys = {"rate": 400, "duration": DURATION, "tolerance": FLOOR}
    return simulate({"agents": agents, "algorithm": gains, **keys})


def draw(axes: Any, gains: dict[str, Any]) -> None:
    for (label, spread), colour in zip(SPREADS.items(), style.colours(3), strict=True):
        result = run(gains, spread)
        errors = np.maximum(result.trace.error, FLOOR / 100)
        axes.semilogy(result.trace.time, errors, color=colour, linewidth=1.8, label=label)
        settled = f"from {result.settling_time:.2f} s" if result.converged else "never"
        share = result.summary["law_share"]
        print(f"{gains['type']}, spread {label}: within {FLOOR:g} {settled}; law_share {share}")
    if gains["type"] == "fixed_time_zgs":
        mark(axes, result.prepared.bound.continuous, "bound")
    if "deadline" in gains:
        mark(axes, gains["deadline"], "deadline")
    axes.set(xlim=(0, DURATION), ylim=(FLOOR, 2e4))


def mark(axes: Any, time: float, label: str) -> None:
    axes.axvline(time, color=style.INK, linestyle="--", linewidth=1)
    axes.text(time + 0.08, 1e3, label, fontsize=9)


if __name__ == "__main__":
    figure = style.new_figure(11.5, 3.4)
    panels = figure.subplots(1, len(LAWS), sharey=True)
    for axes, ((name, meaning), gains) in zip(panels, LAWS.items(), strict=True):
        draw(axes, gains)
        axes.set_title(f"{name}: {gains['type']}", loc="left", size=10, weight="bold", pad=19)
        axes.text(0, 1.03, meaning, transform=axes.transAxes, fontsize=10)
        style.dress(axes, "time (s)", "largest error" if axes is panels[0] else "")
    panels[0].legend(title="spread", loc="lower left", fontsize=9, frameon=False)
    figure.subplots_adjust(left=0.06, right=0.99, bottom=0.15, top=0.85, wspace=0.1)
    figure.savefig(FIGURE, dpi=100)
