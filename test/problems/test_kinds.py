"""Problems as people bring them, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import optimize, special

from distopt_ros import ScenarioError, load_scenario, simulate
from support import distopt_here, estimates, formulas, miss, quadratics


def units(total, *entries, **keys):
    agents = {
        f"a{k}": {
            "limits": limits,
            "cost": {"type": "expression", "f": f} if isinstance(f, str) else f,
        }
        for k, (f, limits) in enumerate(entries)
    }
    return {"problem": "allocation", "total": total, "agents": agents, **keys}


def offer(*points):
    return {"type": "piecewise", "points": points}


def distances(centres, weights):
    costs = (
        {"type": "distance", "center": c, "weight": w}
        for c, w in zip(centres, weights, strict=True)
    )
    return {"agents": {f"a{k}": {"cost": cost} for k, cost in enumerate(costs)}}


NONE, SQUARE = [None, None], [[0, 0], [4, 0], [4, 4], [0, 4]]
KINDS = {
    "pole": (
        units(76, ("50/x", [1, 100]), ("5/x", [1, 100])),
        76 * np.sqrt([[10], [1]]) / (1 + 10**0.5),
        "zisp_pi",
    ),
    "linear": (units(80, ("10*x", [0, 60]), ("50*x", [0, 60])), [[60], [20]], "tree_newton"),
    "nearly linear": (
        units(80, ("1e-6*x^2 + 10*x", [0, 60]), ("1e-6*x^2 + 50*x", [0, 60])),
        [[60], [20]],
        "tree_newton",
    ),
    "tie": (
        units(50, ("3*x", [0, 20]), ("3*x", [0, 60]), ("x", [0, 10])),
        [[10], [30], [10]],
        "tree_newton",
    ),
    "free": (units(9, ("0*x", [0, 20]), ("x^2 + x", [0, 60])), [[9], [0]], "tree_newton"),
    "slack": (
        units(5, ("4*x", NONE), ("x^2", NONE), ("(x - 9)^2", NONE)),
        [[-8], [2], [11]],
        "tree_newton",
    ),
    "equal limits": (
        units(50, ("0*x", [40, 40]), ("x^2", [0, 99]), ("4*x^2", [0, 99])),
        [[40], [8], [2]],
        "zisp_pi",
    ),
    "piecewise": (
        units(25, (offer([0, 0], [10, 10], [30, 90]), NONE), ("x^2/10", NONE)),
        [[10], [15]],
        "tree_newton",
    ),
    "queues": (
        units(6, ("x/(9 - x)", [0, 20]), ("x/(4 - x)", [0, 20]), ("x/(1 - x)", [0, 20])),
        [[4.8], [1.2], [0]],
        None,
    ),
    "entropy": (
        units(1, *((f"x*log(x) + {c}*x", [0, 1]) for c in (0, 3, 40))),
        special.softmax([[0], [-3], [-40]]),
        None,
    ),
    "entropy without limits": (
        units(1, *((f"x*log(x) + {c}*x", NONE) for c in (0, 3, 400))),
        special.softmax([[0], [-3], [-400]]),
        None,
    ),
    "logarithms": (formulas("-log(x - 5)", "-3*log(7 - x)"), 5.5, "tree_newton"),
    "median": (distances(SQUARE, [1] * 4), 2, "tree_newton"),
    "median on a robot": (distances(SQUARE, [1, 1, 2.5, 1]), 4, "tree_newton"),
    "norms as formulas": (
        formulas(*(f"sqrt((x1 - {a})^2 + (x2 - {b})^2)" for a, b in SQUARE), algorithm="zisp_pi"),
        2,
        "zisp_pi",
    ),
    "log-sum-exp": (
        formulas(
            "log(exp(0.3*x1 + 0.7*x2) + exp(-0.3*x1 - 0.7*x2) + exp(x1) + exp(-x1))",
            "x1^2 + x2^2",
            "log(exp(x2) + exp(-x2))",
        ),
        0,
        None,
    ),
    "zero mean": (quadratics([714808.6, -932828.8, 459310.9, -241290.7]), 0, "fixed_time_zgs"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_kinds(kind):
    scenario, answer, algorithm = KINDS[kind]
    result = simulate(scenario)
    assert result.converged
    assert miss(estimates(result), answer) < 1e-6
    assert miss([agent["optimum"] for agent in result.summary["agents"].values()], answer) < 1e-7
    assert algorithm in (None, result.summary["algorithm"]["type"])
    assert ("tree_newton was chosen, because" in result.describe()) == (
        result.summary["algorithm"]["type"] == "tree_newton"
    )
    assert result.trace.extras["settled"][-1].all()


@pytest.mark.parametrize("kind", ["pole", "piecewise", "median on a robot", "log-sum-exp"])
@pytest.mark.long
def test_kinds_over_ros(ros, kind):
    scenario, answer, _ = KINDS[kind]
    run = ros.start(scenario, duration=0)
    summary = run.await_agreement(len(scenario["agents"])).interrupt()
    assert miss(estimates(summary), answer) < 1e-6


def test_the_ieee_reliability_test_system():
    members = load_scenario("ieee_rts").members
    linear = np.array([member.cost.gradient([0.0])[0] for member in members])
    square = np.array([member.cost.hessian([0.0])[0, 0] / 2 for member in members])
    low, high = np.array([member.limits for member in members]).T
    found = optimize.minimize(
        lambda p: (linear @ p + square @ p**2) / 1e3,
        high * 2850 / high.sum(),
        jac=lambda p: (linear + 2 * square * p) / 1e3,
        bounds=list(zip(low, high, strict=True)),
        constraints={"type": "eq", "fun": lambda p: p.sum() - 2850},
        options={"ftol": 1e-15, "maxiter": 2000},
    )
    assert (square == 0).sum() == 11
    assert miss(estimates(simulate("ieee_rts"))[:, 0], found.x) < 1e-3


def test_a_tolerance_finer_than_the_numbers_is_named():
    result = simulate(quadratics([1e12, 3e12 + 1, 7e12], tolerance=1e-9))
    assert result.converged
    assert "a `tolerance` of 1e-09 is finer than rounding allows" in result.describe()
    assert miss(estimates(result), (11e12 + 1) / 3) < result.summary["tolerance"] < 0.1


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({**KINDS["linear"][0], "algorithm": "zisp_pi"}, "has no curvature; use tree_newton"),
        ({**KINDS["median"][0], "algorithm": "zgs"}, "has a corner at its centre; use tree_newton"),
        (formulas("x^2 + 3*sin(x)", "x^2"), "not convex"),
        (units(5, ("-1/x", [1, 9]), ("x^2", NONE)), "not convex"),
        (units(5, (offer([0, 0], [1, 5], [9, 6]), NONE)), r"points\[1\]: is not convex"),
        (units(5, (offer([0, 0], [1, 5]), [2, 3])), "lie outside the `points`"),
        (units(50, ("x", [0, 9]), ("2*x", [0, 9])), "the limits allow 0 to 18"),
        (units(9, ("x/(4 - x)", [0, 9]), ("x/(4 - x)", [0, 9])), "domains cannot hold the total"),
        (units(9, ("x", NONE), ("2*x", NONE)), "no minimum that could be verified"),
        (formulas("exp(-x)", "exp(-2*x)"), "no minimum that could be verified"),
        (formulas("exp(x)", "2*x"), "no minimum that could be verified"),
        (formulas("sqrt(x1^2 + x2^2)", "sqrt((x1 - 4)^2 + x2^2)"), "could be verified"),
        (formulas("(x - 1)^4", "(x - 1)^4"), "which is not sharp"),
    ],
)
def test_refusals(scenario, message):
    with pytest.raises(ScenarioError, match=message):
        simulate(scenario)


@pytest.mark.parametrize("unit", [1400, 1e6])
def test_a_cost_that_flattens_is_noticed_in_large_units(unit):
    costs = [f"sqrt(1 + (x/{unit} - {centre})^2)" for centre in (-0.2, 0.1, 0.4)]
    agents = {f"a{k}": {"cost": {"type": "expression", "f": f}} for k, f in enumerate(costs)}
    scenario = {"agents": agents, "tolerance": 1e-6 * unit, "duration": 3}
    chosen, named = simulate(scenario), simulate(scenario, {"algorithm": "zgs"})
    assert "tree_newton was chosen, because fixed_time_zgs needs strongly" in chosen.describe()
    assert "that of a0 has next to no curvature" in named.describe()
    assert miss(estimates(chosen), 0.1 * unit) < 1e-6 * unit
    assert miss(estimates(named), 0.1 * unit) < 1e-6 * unit


@pytest.mark.parametrize(("curvature", "algorithm"), [(1e-6, "tree_newton"), (0.5, "zisp_pi")])
def test_a_nearly_linear_unit_that_sets_the_price_is_given_to_tree_newton(curvature, algorithm):
    result = simulate(units(30, (f"{curvature}*x^2 + 10*x", [0, 60]), ("x^2", [0, 60])))
    first = 25 / (1 + curvature)  # where the two marginal costs are equal
    assert result.summary["algorithm"]["type"] == algorithm
    assert ("price of a nearly linear cost" in result.describe()) == (algorithm == "tree_newton")
    assert miss(estimates(result), [[first], [30 - first]]) < 1e-6


@pytest.mark.parametrize(
    ("spread", "dwell", "keys", "algorithm"),
    [
        (1, 0.05, {}, "fixed_time_zgs"),
        (30, 0.05, {}, "tree_newton"),
        (1, 2, {}, "tree_newton"),
        (1, 0.05, {"problem": "allocation", "total": 27}, "zisp_pi"),
        (1, 2, {"problem": "allocation", "total": 27}, "tree_newton"),
    ],
)
def test_a_default_that_switching_makes_too_slow_gives_way(spread, dwell, keys, algorithm):
    centres, weights = np.array([0, 3, -5, 9, 20]), spread ** np.array([1, -1, 0.5, -0.5, 0])
    graphs = [{"edges": [[f"a{k}", f"a{k + 1}"] for k in (first, first + 2)]} for first in (0, 1)]
    keys = {"switching": {"dwell": dwell, "graphs": graphs}, "duration": 20, **keys}
    result = simulate(quadratics(centres.tolist(), weights.tolist(), **keys))
    optimum = centres[:, None] if "total" in keys else np.average(centres, weights=weights)
    assert result.summary["algorithm"]["type"] == algorithm
    assert ("too slow to reach the tolerance" in result.describe()) == (algorithm == "tree_newton")
    assert miss(estimates(result), optimum) < 1e-6


def test_check_says_which_algorithm_it_chose_and_why():
    report = distopt_here("check", "ieee_rts", "--rehearse=0").stdout
    assert "tree_newton was chosen, because zisp_pi needs strictly convex costs" in report


@pytest.mark.parametrize("algorithm", ["tree_newton", "zisp_pi"])
@pytest.mark.parametrize("origin", [0, 4e6])
def test_any_point_between_the_middle_two_is_a_median(origin, algorithm):
    scenario = distances([[origin + x] for x in (9, 1, 4, 6)], [1] * 4)
    result = simulate(scenario | {"algorithm": algorithm})
    found = estimates(result) - origin
    assert result.converged and np.ptp(found) < 2e-6 and 4 - 1e-6 < found.mean() < 6 + 1e-6
    assert f"from [{origin + 4:.0f}] to [{origin + 6:.0f}] is optimal" in result.describe()


def test_agents_at_two_different_medians_have_not_converged():
    scenario = distances([[0], [4]], [1, 1]) | {"network": {"delay": 0.5}, "duration": 0.1}
    for agent, start in zip(scenario["agents"].values(), (1, 3), strict=True):
        agent["start"] = [start]
    result = simulate(scenario)
    assert estimates(result).tolist() == [[1], [3]]
    assert not result.converged and result.error == pytest.approx(1)


@pytest.mark.parametrize("origin", [[0, 0], [1e4, -1e4], [5e5, 5.4e6]])
def test_two_that_a_death_leaves_meet_between_their_centres(origin):
    centres = np.add(origin, [[4, 0], [5, 3], [0, 2]]).tolist()
    keys = {"algorithm": "tree_newton", "duration": 8, "events": [{"at": 3, "kill": "a2"}]}
    result = simulate(distances(centres, [1, 1, 1]) | keys)
    ways = np.linalg.norm(estimates(result)[:, None] - centres[:2], axis=2).sum(axis=1)
    assert result.converged and miss(ways, 10**0.5) < 1e-6
    assert result.trace.extras["settled"][-1, :2].all()


@pytest.mark.parametrize("origin", [[0, 0], [512345.678, 5412345.321]])
@pytest.mark.parametrize(
    ("centres", "median"),
    [
        ([[0, 0], [3.333, 1], [6.667, 2], [10, 3]], [5, 1.5]),
        ([[0, 0], [33.333, 10], [66.667, 20], [100, 30]], [50, 15]),
        ([[0, 0], [4, 1.2001], [7, 2.1009], [10, 3]], [4, 1.2001]),
    ],
)
def test_the_median_of_a_row_that_is_almost_straight(centres, median, origin):
    """It is where the diagonals cross, or the point that lies inside the other three."""
    scenario = distances(np.add(origin, centres).tolist(), [1] * 4) | {"duration": 4}
    result = simulate(scenario | {"tolerance": 1e-4})
    assert result.converged and result.summary["tolerance"] == 1e-4
    assert miss(estimates(result) - origin, median) < 1e-3


def test_a_tie_in_map_coordinates_does_not_loosen_the_tolerance():
    centres = np.add([512345.678, 5412345.321], [[0, 0], [0.8, 0.6], [2, 1.5], [2.8, 2.1]])
    result = simulate(distances(centres.tolist(), [1] * 4) | {"duration": 0.05})
    assert not result.converged and result.summary["tolerance"] <= 2e-6


def test_nor_does_one_of_formulas():
    centres = np.add([512345.678, 5412345.321], [[0, 0], [0.8, 0.6]]).tolist()
    norms = [f"sqrt((x1 - {a})^2 + (x2 - {b})^2)" for a, b in centres]
    result = simulate(formulas(*norms) | {"duration": 3})
    assert result.summary["tolerance"] == 1e-6 and "or more than one" in result.describe()


def test_formulas_with_many_minima_are_told_so():
    norms = [f"sqrt((x1 - {1e4 + a})^2 + (x2 - {b})^2)" for a, b in ([4, 0], [5, 3], [0, 0])]
    keys = {"algorithm": "tree_newton", "duration": 8, "events": [{"at": 3, "kill": "a2"}]}
    assert "or more than one" in simulate(formulas(*norms) | keys).describe()


@pytest.mark.parametrize(("origin", "tolerance"), [(0, 1e-8), (4e6, 1e-6)])
@pytest.mark.parametrize("pull", [0.5, 0.999, 1 - 1e-6, 1])
def test_an_optimum_that_a_tip_barely_holds_stays_on_it(pull, origin, tolerance):
    scenario = distances([[origin, 0]], [1]) | {"tolerance": tolerance, "duration": 3}
    scenario["agents"]["b"] = {"cost": {"type": "quadratic", "center": [origin + pull, 0]}}
    result = simulate(scenario)
    assert result.summary["tolerance"] == tolerance and result.trace.extras["settled"][-1].all()
    assert miss(estimates(result), [origin, 0]) <= tolerance


def test_a_tolerance_finer_than_a_tip_is_named():
    result = simulate(distances([[0], [1], [5]], [1, 1, 1.5]) | {"tolerance": 1e-11})
    assert "a `tolerance` of 1e-11 is finer than rounding allows" in result.describe()
    assert miss(estimates(result), 1) < result.summary["tolerance"] < 1e-8
