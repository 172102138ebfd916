"""After a fault no estimate flies off, wherever the origin lies."""

import numpy as np
import pytest

from distopt_ros import simulate
from support import FLOWS, between, estimates, miss, quadratics

CIRCLE = 10 * np.column_stack([f(np.arange(16) * np.pi / 8) for f in (np.cos, np.sin)])
UTM = np.array([5e5, 4e6])
each_flow = pytest.mark.parametrize("flow", FLOWS)


def light(centre):
    return {"agent": "a4", "cost": {"type": "quadratic", "center": centre, "weight": 0.01}}


@each_flow
@pytest.mark.parametrize("fault", ["cut", "restart", "weight"])
@pytest.mark.slow
def test_no_estimate_leaves_the_centres_and_the_origin_changes_nothing(flow, fault):
    def path(origin):
        event = {
            "cut": {"cut": ["a0", "a1"]},
            "restart": {"start": "a4"},
            "weight": light(origin + CIRCLE[4]),
        }[fault]
        events = [{"at": 10, **event}]
        scenario = quadratics(origin + CIRCLE, algorithm=flow, events=events, rate=20, duration=25)
        return simulate(scenario).trace.estimate - origin

    here = path(np.zeros(2))
    assert np.abs(here[200:]).max() <= 10 + 1e-9
    assert miss(path(UTM), here) < 1e-5


@each_flow
def test_an_optimum_outside_the_centres_is_found_after_a_fault(flow):
    weights = [[[1, -0.9], [-0.9, 1]], [[1, 0.9], [0.9, 1]], 0.01, 1]
    centres = np.array([[-1, 0], [1, 0], [0, 0], [0, 0]])
    events = [{"at": 1, "kill": "a3"}]
    result = simulate(quadratics(centres, weights, algorithm=flow, events=events, duration=0))
    assert miss(estimates(result), [0, 1.8 / 2.01]) < 1e-6


def test_a_restarted_agent_does_not_take_over_what_its_neighbour_fences_in():
    """The crash loop throws the state of the soft a2 far out, though not its estimate."""
    centres = np.array([[-138.1, 87.47], [-100.4, 23.5], [124.6, 154.7], [-84.69, 163.7]])
    entries = [(26.459, -1.89008, 22.2398), (3.8194, 0.749742, 4.78711)]
    entries += [(4.1004, -2.62748, 3.32684), (45.7748, -18.0049, 34.7372)]
    weights = [(1e-4 * np.array([[a, b], [b, c]])).tolist() for a, b, c in entries]
    keys = {
        "graph": {"edges": [["a0", "a2", 0.97], ["a0", "a1", 1.4], ["a1", "a3", 1.1]]},
        "network": {"loss": 0.064, "delay": 0.048, "jitter": 0.045, "duplicate": 0.023},
        "events": [{"at": 0.06 * k, "start": "a0"} for k in range(1, 8)],
        "seed": 1797844885439,
    }
    scenario = quadratics(centres, weights, algorithm="finite_time_zgs", rate=50, **keys)
    result = simulate(scenario, {"duration": 1, "agents.a2.start": [-174.2, 145.4]})
    assert miss(between(result, 0, 1), centres.mean(axis=0)) < 200
