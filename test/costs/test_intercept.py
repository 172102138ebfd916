"""Fits with an intercept, against scikit-learn, and the note on random features without one."""

import json

import numpy as np
import pytest
from sklearn import linear_model, preprocessing

from distopt_ros import ScenarioError, load_model, simulate
from distopt_ros.costs.basis import expand
from support import estimates, miss

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(120, 2))
LINE = X @ [2, -1] + RANDOM.normal(size=120)


def fleet(kind, targets, inputs=X, **keys):
    """Two agents, with a half of the rows each; their δ add up to 2."""
    rows = np.column_stack([inputs, targets])
    for name, half in zip("ab", np.split(rows, 2), strict=True):
        np.savetxt(f"{name}.csv", half, delimiter=",")
    agents = {name: {"cost": {"type": kind, "data": f"{name}.csv", **keys}} for name in "ab"}
    return {"agents": agents, "duration": 3}


@pytest.mark.parametrize("degree", [None, 2])
def test_ridge_with_two_outputs(degree):
    targets = np.column_stack([LINE + 20, X.prod(axis=1) - 5])
    keys = {"basis": {"type": "polynomial", "degree": degree}, "intercept": True} if degree else {}
    result = simulate(fleet("ridge", targets, target=[3, 4], **keys))
    features = preprocessing.PolynomialFeatures(degree or 1, include_bias=False).fit_transform(X)
    fit = linear_model.Ridge(alpha=2).fit(features, targets)
    assert miss(estimates(result), np.column_stack([fit.coef_, fit.intercept_]).ravel()) < 1e-6
    assert miss(load_model(result.save("out")).predict(X), fit.predict(features)) < 1e-6


def test_with_random_features_a_shift_moves_only_the_intercept():
    keys = {"intercept": True, "basis": {"type": "random", "features": 5}}
    low, high = (simulate(fleet("ridge", LINE + shift, **keys)).model for shift in (0, 100))
    assert miss(high.weights - low.weights, [0, 0, 0, 0, 0, 100]) < 1e-6
    assert miss(high.predict(X) - low.predict(X), 100) < 1e-6


@pytest.mark.parametrize("cut", [0, 1], ids=["one class each", "mixed"])
def test_logistic(cut):
    labels = np.median(LINE) + cut < LINE
    order = np.arange(120) if cut else np.argsort(labels)
    result = simulate(fleet("logistic", labels[order], X[order]))
    fit = linear_model.LogisticRegression(C=0.5, solver="newton-cg", tol=1e-10).fit(X, labels)
    assert result.converged
    assert miss(estimates(result), [*fit.coef_[0], *fit.intercept_]) < 1e-6
    assert miss(load_model(result.save("out")).predict(X), fit.predict_proba(X)[:, 1:]) < 1e-6


def test_what_is_refused():
    with pytest.raises(ScenarioError, match="b fits an intercept, but a does not"):
        scenario = fleet("ridge", LINE, basis={"type": "polynomial"})
        simulate(scenario, {"agents.b.cost.intercept": True})
    with pytest.raises(ScenarioError, match="every label is 1; expected two classes"):
        simulate(fleet("logistic", np.ones(120)))


@pytest.mark.parametrize(("kind", "targets"), [("ridge", LINE + 20), ("logistic", LINE > 2)])
def test_a_column_of_ones_without_regularization_is_told_what_to_say(kind, targets):
    inputs = np.column_stack([X, np.ones(120)])
    with pytest.raises(ScenarioError, match="a column of ones, need `intercept: false`"):
        simulate(fleet(kind, targets, inputs, regularization=0))
    by_hand = simulate(fleet(kind, targets, inputs, regularization=0, intercept=False))
    by_default = simulate(fleet(kind, targets, regularization=0))
    assert miss(estimates(by_hand), estimates(by_default)) < 1e-5


@pytest.mark.parametrize(
    "keys", [{"intercept": False}, {"basis": {"type": "polynomial", "constant": False}}]
)
def test_a_fit_without_one(keys):
    result = simulate(fleet("ridge", LINE + 20, **keys))
    fit = linear_model.Ridge(alpha=2, fit_intercept=False).fit(X, LINE + 20)
    assert miss(estimates(result), fit.coef_) < 1e-6
    stored = json.loads((result.save("out") / "model.json").read_text())
    assert (stored["intercept"], stored["sparse"]) == (False, False)


FOURIER = {"type": "random", "features": 6, "scale": 0.3}


def test_the_note_gives_the_saving():
    def least_cost(intercept):
        fit = linear_model.Ridge(alpha=2, fit_intercept=intercept).fit(features, LINE + 3)
        return ((fit.predict(features) - LINE - 3) ** 2).sum() + 2 * (fit.coef_**2).sum()

    features = expand(X, FOURIER)
    percent = int(100 * (1 - least_cost(True) / least_cost(False)))
    result = simulate(fleet("ridge", LINE + 3, basis=FOURIER))
    assert f"lower the cost by {percent}%" in result.describe()


@pytest.mark.parametrize(
    ("targets", "keys"),
    [
        (LINE - X @ [2, -1], {"basis": FOURIER}),
        (expand(X, FOURIER).sum(axis=1), {"basis": FOURIER, "regularization": 0}),
        (LINE + 20, {"basis": FOURIER, "intercept": False}),
        (LINE + 20, {"basis": {"type": "polynomial"}}),
        (LINE + 20, {}),
    ],
    ids=["noise", "exact", "declined", "a constant monomial", "no basis"],
)
def test_no_note(targets, keys):
    assert simulate(fleet("ridge", targets, **keys)).summary["notes"] == []
