"""Draws docs/figures/diameter.png: the ticks that each algorithm takes on a ring, to 1e-6."""

from pathlib import Path

import numpy as np

from distopt_ros import simulate
from distopt_ros.plots import style

ALGORITHMS = "aip_pi", "zisp_pi", "fixed_time_zgs", "tree_newton"
DIAMETERS = 3, 5, 8, 12, 20, 32, 50


def ticks(algorithm: str, diameter: int) -> float:
    random = np.random.default_rng(0)
    costs = (
        {"type": "quadratic", "center": random.uniform(-5, 5, 2), "weight": random.uniform(0.5, 4)}
        for _ in range(2 * diameter)
    )
    agents = {f"a{k}": {"cost": cost} for k, cost in enumerate(costs)}
    result = simulate({"agents": agents, "algorithm": algorithm, "duration": 0})
    return 100 * (result.settling_time or np.nan)


def main() -> None:
    figure = style.new_figure(6.4, 4.2)
    axes = figure.add_axes((0.12, 0.13, 0.85, 0.83))
    for name, colour in zip(ALGORITHMS, style.colours(len(ALGORITHMS)), strict=True):
        counts = [ticks(name, diameter) for diameter in DIAMETERS]
        label = "the three ZGS flows" if "zgs" in name else name
        axes.loglog(DIAMETERS, counts, "o-", color=colour, markersize=4, label=label)
        print(name, dict(zip(DIAMETERS, map(round, counts), strict=True)))
    axes.loglog(DIAMETERS, DIAMETERS, "--", color=style.FAINT, label="the limit: one hop a tick")
    axes.set_xticks(DIAMETERS, map(str, DIAMETERS))
    axes.set_xticks([], minor=True)
    style.dress(axes, "diameter of the ring (hops)", "ticks until within 1e-6")
    axes.legend(fontsize=8, edgecolor="none")
    figure.savefig(Path(__file__).resolve().parents[1] / "docs/figures/diameter.png", dpi=110)


if __name__ == "__main__":
    main()
