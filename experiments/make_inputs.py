"""Writes the synthetic data of config/papers/, and the scenarios with too many agents to type."""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).resolve().parents[1] / "config" / "papers"


def save(name: str, header: str, *columns: np.ndarray, digits: int = 5) -> None:
    rows = np.column_stack(columns)
    np.savetxt(FOLDER / "data" / name, rows, f"%.{digits}g", ",", header=header, comments="")


def heavy_ball_scenario(agents: int) -> str:
    lines = [
        f"# The heavy-ball paper's logistic regression: {agents} agents with six samples each.",
        "duration: 40",
        "tolerance: 1e-8",
        "algorithm: {type: ftc_heavy_ball}",
        "graph: {type: random, degree: 5}",
        "agents:",
    ]
    shared = "&samples {type: logistic, data: data/clouds.csv, regularization: 1, intercept: false,"
    for k in range(1, agents + 1):
        lines.append(
            f"  a{k}: {{cost: {shared if k == 1 else '{<<: *samples,'} part: [{k}, 200]}}}}"
        )
    return "\n".join(lines) + "\n"


def main() -> None:
    random = np.random.RandomState(0)
    x = random.uniform(-1, 1, 10_000).round(4)
    save("sine.csv", "x,y", x, np.sin(x), digits=8)

    # Taking every 200th row gives each agent three samples of each class.
    labels = np.repeat([1, -1], 600)
    save("clouds.csv", "u1,u2,u3,label", random.randn(1200, 3) + 10 * labels[:, None], labels)
    for agents in (50, 100, 150, 200):
        (FOLDER / f"heavy_ball_{agents}.yaml").write_text(heavy_ball_scenario(agents))

    inputs = random.randn(200, 5)
    labels = np.sign(inputs @ random.randn(5) + 2 * random.randn(200))
    save("classes.csv", "c1,c2,c3,c4,c5,label", inputs, labels)


if __name__ == "__main__":
    main()
