"""Gains that are left out follow the problem's units; those that are given are kept."""

import numpy as np
import pytest

from distopt_ros import load_scenario, simulate
from distopt_ros.agents import FlowBlock
from distopt_ros.preparation.prepared import prepare
from support import CENTRES, FLOWS, estimates, formulas, miss, quadratics

WEIGHTS = np.array([1, 2, 0.5, 1, 3, 1])
each_flow = pytest.mark.parametrize("flow", FLOWS)


@pytest.mark.parametrize("algorithm", [*FLOWS, "extra", "push_pull", "admm"])
def test_the_units_do_not_matter(algorithm):
    def settling(cost, length):
        centres, weights = CENTRES * length, WEIGHTS * cost / length**2
        keys = {"algorithm": algorithm, "tolerance": 1e-6 * length, "duration": 0}
        return simulate(quadratics(centres, weights, **keys)).settling_time

    others = [settling(1e4, 1), settling(1e-4, 1), settling(1, 1e3)]
    assert others == pytest.approx([settling(1, 1)] * 3, rel=0.1)


def turned(angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return turn @ np.diag([1, 1e3]) @ turn.T


@each_flow
@pytest.mark.parametrize(
    "weights",
    [
        [w * np.eye(2) for w in (1, 1e3, 1, 30, 1, 1e3)],
        [w * turned(0) for w in WEIGHTS],
        [w * turned(0.7) for w in WEIGHTS],
        [turned(angle) for angle in range(6)],
    ],
    ids=["between agents", "between coordinates", "along a diagonal", "each its own way"],
)
@pytest.mark.long
def test_curvatures_a_thousand_times_apart(flow, weights):
    optimum = np.linalg.solve(sum(weights), sum(map(np.dot, weights, CENTRES)))
    result = simulate(quadratics(weights=weights, algorithm=flow, duration=20))
    assert miss(estimates(result), optimum) < 1e-6


def test_a_given_gain_sets_the_pace():
    gains = {"type": "zgs", "gain": 0.25}
    result = simulate(quadratics([0, 1], algorithm=gains, duration=2))
    assert result.summary["algorithm"] == gains
    assert np.ptp(estimates(result)) == pytest.approx(np.exp(-2 * 0.25 * 2), rel=0.01)


def test_a_rehearsal_ends_when_the_default_flow_blows_up(monkeypatch):
    """Far out, each tick spends its whole allowance of Newton steps."""
    ticks, tick = [], FlowBlock.tick

    def counted(block, time, dt):
        ticks.append(time)
        assert len(ticks) < 20
        tick(block, time, dt)

    monkeypatch.setattr(FlowBlock, "tick", counted)
    monkeypatch.setattr("distopt_ros.preparation.soundness.flattening", lambda *_: "")  # may miss
    shapes = {
        "sqrt(1 + {0}^2 + {1}^2 + {2}^2)": [140.6, -166.2, 312.7],
        "1/(6 - {0}) + {0}^2 + {1}^2 + {2}^2": [-151.2, -184, -176.8],
        "(0.35*{0} + 0.16*{1} - 0.31*{2})^4/4 + ({0}^2 + {1}^2 + {2}^2)/20": [-272, -346.3, -309.3],
    }
    texts = (
        shape.format(*(f"((x{k + 1} - ({c}))/350)" for k, c in enumerate(centre)))
        for shape, centre in shapes.items()
    )
    scenario = formulas(*(f"48*({text})" for text in texts), graph="path", rate=10)
    scenario["agents"]["a0"]["standby"] = True
    assert prepare(load_scenario(scenario)).fleet.algorithm == "tree_newton"
    assert ticks
