"""Cooperative learning, against centralised fits."""

import json

import numpy as np
import pytest
from sklearn import datasets, linear_model

from distopt_ros import ScenarioError, load_model, simulate
from support import ROOT, distopt_here, estimates, miss


def shared_out(inputs, targets, agents=4, **cost):
    """A scenario in which each agent has a file of its own."""
    rows = np.column_stack([inputs, targets])
    header = ",".join(f"c{k + 1}" for k in range(rows.shape[1]))
    for k in range(agents):
        np.savetxt(f"{k}.csv", rows[k::agents], delimiter=",", header=header, comments="")
    return {
        "algorithm": "finite_time_zgs",
        "tolerance": 1e-9,
        "duration": 0,
        "agents": {f"a{k}": {"cost": {"data": f"{k}.csv", **cost}} for k in range(agents)},
    }


def ridge(features, targets, delta):
    return linear_model.Ridge(alpha=delta, fit_intercept=False, solver="svd").fit(features, targets)


def test_the_papers_sine_fit():
    x, y = np.loadtxt(ROOT / "config/papers/data/sine.csv", delimiter=",", skiprows=1).T
    powers, grid = np.arange(1, 14), np.linspace(-1, 1, 101)
    central = ridge(x[:, None] ** powers, y, 0.3842 + 0.7459 + 0.9625 + 0.0321)
    result = simulate("sine")
    assert len(x) == 10_000
    for weights in estimates(result):
        assert (
            miss(grid[:, None] ** powers @ weights, central.predict(grid[:, None] ** powers)) < 1e-6
        )
    assert miss(result.model.predict(grid)[:, 0], np.sin(grid)) < 0.01


def test_the_diabetes_data():
    """Efron, Hastie, Johnstone and Tibshirani (2004), as scikit-learn ships it."""
    inputs, targets = datasets.load_diabetes(return_X_y=True)
    basis = {"type": "polynomial", "degree": 1}
    result = simulate(shared_out(inputs, targets, type="ridge", regularization=0.01, basis=basis))
    features = np.column_stack([np.ones(len(inputs)), inputs])
    expected = ridge(features, targets, 0.04).predict(features)
    assert miss(result.model.predict(inputs)[:, 0], expected) < 1e-6


def test_random_features_with_two_outputs():
    inputs = np.random.default_rng(0).uniform(-2, 2, (600, 2))
    targets = np.column_stack([np.sin(inputs[:, 0]), inputs.prod(axis=1)])
    cost = {"basis": {"type": "random", "features": 40, "scale": 2}, "target": ["c3", "c4"]}
    scenario = shared_out(inputs, targets, type="ridge", regularization=1e-4, **cost)
    result = simulate(scenario, {"tolerance": 1e-6})
    assert np.abs(result.model.predict(inputs) - targets).mean(axis=0).max() < 0.03


def test_a_logistic_model_is_saved_and_predicts(tmp_path):
    inputs, labels = datasets.make_classification(200, 4, flip_y=0.1, random_state=0)
    simulate(shared_out(inputs, labels, type="logistic", regularization=0.25)).save("out")
    central = linear_model.LogisticRegression(C=1, solver="newton-cg", tol=1e-9)
    expected = central.fit(inputs, labels).predict_proba(inputs)[:, 1]
    assert miss(load_model("out").predict(inputs)[:, 0], expected) < 1e-6

    np.savetxt("new.csv", inputs[:, ::-1], delimiter=";", header="c4;c3;c2;c1", comments="")
    lines = distopt_here("predict", "out", "new.csv").stdout.split()
    assert lines[0] == "c5"
    assert miss(np.array(lines[1:], float), expected) < 1e-6


def test_a_model_file_of_version_1_opens(tmp_path):
    stored = {
        "version": 1,
        "type": "ridge",
        "basis": {"type": "polynomial", "degree": 2},
        "inputs": 1,
        "outputs": 1,
        "input_names": ["x"],
        "output_names": ["y"],
        "weights": [1, 2, 3],
        "converged": True,
    }
    (tmp_path / "model.json").write_text(json.dumps(stored))
    assert load_model("model.json").predict([2]).tolist() == [[17]]
    (tmp_path / "model.json").write_text(json.dumps({**stored, "version": 2}))
    with pytest.raises(ScenarioError, match="format version 2"):
        load_model("model.json")


def test_the_rk4_form_is_of_fourth_order():
    """Two unit quadratics: the gap follows d' = -2 sqrt(d), so d = (2 - t)^2 from d = 4."""
    agents = {
        name: {"cost": {"type": "quadratic", "center": c}} for name, c in (("a", 0), ("b", 4))
    }

    def error(steps):
        gains = {"type": "finite_time_zgs_rk4", "gain": 1, "exponent": 0.5, "step": 1 / steps}
        result = simulate({"agents": agents, "algorithm": gains, "duration": 4 * steps / 100})
        return abs(np.ptp(estimates(result)) - 1)

    assert 12 < error(5) / error(10) < 20


def test_agents_must_mean_the_same_by_their_weights():
    scenario = shared_out(np.eye(8)[:, :2], np.ones(8), type="ridge", basis={"type": "random"})
    with pytest.raises(ScenarioError, match="a1.cost: has basis"):
        simulate(scenario, {"agents.a1.cost.basis.seed": 1})


def test_labels_other_than_two_classes_are_named_by_row():
    with pytest.raises(ScenarioError, match="0.csv, row 4: label 2, after 0 and 1"):
        simulate(shared_out(np.eye(8), [0, 1, 1, 1, 2, 1, 0, 1], 2, type="logistic"))
    with pytest.raises(ScenarioError, match="a1 has the labels .'1'., but a0 has .'0', '2'."):
        simulate(shared_out(np.eye(8), [0, 1, 0, 1, 2, 1, 0, 1], type="logistic"))
