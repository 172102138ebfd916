"""As the rate rises, each sampled flow approaches SciPy's solution of the paper's equation."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from distopt_ros import simulate
from support import FLOWS, ZGS

CENTRES = np.array([[0.0, 1.0], [2.0, -1.0], [-1.5, 0.5], [1.0, 2.5]])
STARTS = np.array([[1.0, 0.0], [2.0, 1.0], [0.0, -1.0], [-1.0, 1.0]])
INTEGRALS = np.array([[0.2, 0.1], [0.6, -0.3], [-0.2, 0.4], [-0.6, -0.2]])
EDGES = [(0, 1, 1.0), (1, 2, 0.5), (2, 3, 2.0), (3, 0, 1.0), (0, 2, 0.7)]
END, DEADLINE, SIGMA = 0.5, 0.6, 1e-3
GAINS = {
    "zgs": {"gain": 2},
    "finite_time_zgs": {"gain": 1.5, "exponent": 0.6},
    "fixed_time_zgs": {"alpha1": 1, "alpha2": 0.5, "p": 3, "q": 2},
    "zisp_pi": {"gain": 1, "deadline": DEADLINE, "sigma": SIGMA},
    "aip_pi": {"gain": 1, "deadline": DEADLINE, "sigma": SIGMA},
}
A = np.zeros((4, 4))
for a, b, weight in EDGES:
    A[a, b] = A[b, a] = weight
L = np.diag(A.sum(axis=1)) - A


def cost(c):
    u, v = f"(x1 - {c[0]})", f"(x2 - {c[1]})"
    return {"type": "expression", "f": f"{u}^2 + {v}^2 + ({u} + {v})^4/12"}


def gradients(x):
    return 2 * (x - CENTRES) + (x - CENTRES).sum(axis=1, keepdims=True) ** 3 / 3


def hessians(x):
    return 2 * np.eye(2) + (x - CENTRES).sum(axis=1)[:, None, None] ** 2 * np.ones((2, 2))


def sig(d, power):
    return np.sign(d) * np.abs(d) ** power


def zgs_equation(flow, _time, state):
    x = state.reshape(4, 2)
    d = x[None] - x[:, None]
    phi = {
        "zgs": 2 * d,
        "finite_time_zgs": 1.5 * sig(d, 0.6),
        "fixed_time_zgs": sig(d, 1 / 3) + 0.5 * sig(d, 5 / 3),
    }[flow]
    return np.linalg.solve(hessians(x), (A[:, :, None] * phi).sum(axis=1)[:, :, None]).ravel()


def pi_equation(flow, time, state):
    x, q = state.reshape(2, 4, 2)
    s = time / DEADLINE
    xi, rising = 10 * s**6 - 24 * s**5 + 15 * s**4, (60 * s**5 - 120 * s**4 + 60 * s**3) / DEADLINE
    integral = q if flow == "zisp_pi" else L @ q
    return (1 + rising / (1 - xi + SIGMA)) * np.ravel([-L @ x - integral - gradients(x), L @ x])


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.slow
def test_the_distance_to_the_ode_falls_in_step_with_the_period(flow):
    equation, start = (zgs_equation, CENTRES) if flow in ZGS else (pi_equation, [STARTS, INTEGRALS])
    exact = solve_ivp(
        lambda t, y: equation(flow, t, y),
        (0, END),
        np.ravel(start),
        rtol=1e-7,
        atol=1e-8,
        dense_output=True,
    ).sol
    agents = {f"a{k}": {"cost": cost(CENTRES[k])} for k in range(4)}
    for k in range(0 if flow in ZGS else 4):
        agents[f"a{k}"] |= {"start": STARTS[k], "integral": INTEGRALS[k]}
    scenario = {
        "algorithm": {"type": flow, **GAINS[flow]},
        "graph": {"edges": [[f"a{a}", f"a{b}", weight] for a, b, weight in EDGES]},
        "agents": agents,
        "duration": END,
    }
    distances = []
    for rate in (200, 800, 3200):
        trace = simulate(scenario, {"rate": rate}).trace
        distances.append(np.abs(trace.estimate.reshape(-1, 8) - exact(trace.time)[:8].T).max())
    assert distances[1] < distances[0] / 3
    assert distances[2] < distances[1] / 3
    assert distances[2] < 3e-3
    assert np.abs(exact(END) - exact(0))[:8].max() > 0.5  # there was something to follow
