"""Data files as people bring them, against scikit-learn on the clean rows."""

from pathlib import Path

import numpy as np
import pytest
from sklearn import datasets, linear_model

from distopt_ros import ScenarioError, load_model, simulate
from support import distopt, estimates, miss

X, Y = datasets.make_classification(40, 3, n_redundant=0, flip_y=0.1, random_state=0)
X = X.round(3)
VALUES = (X @ [2, -3, 1] + Y).round(3)


def logistic(rows=slice(None)):
    fit = linear_model.LogisticRegression(C=0.5, fit_intercept=False, solver="newton-cg", tol=1e-10)
    return fit.fit(X[rows], Y[rows]).coef_[0]


RIDGE = linear_model.Ridge(alpha=2, fit_intercept=False).fit(X, VALUES).coef_


def write(name, header, *columns, separator=","):
    rows = [header] * bool(header) + [
        separator.join(map(str, row)) for row in zip(*columns, strict=True)
    ]
    Path(name).write_text("\n".join(rows) + "\n")


def halves(kind, files=("d.csv", "d.csv"), **keys):
    parts = [{"part": [k, 2]} if files[0] == files[1] else {} for k in (1, 2)]
    costs = (
        {"type": kind, "data": file, **part, **keys}
        for file, part in zip(files, parts, strict=True)
    )
    return {"agents": {f"a{k}": {"cost": cost} for k, cost in enumerate(costs)}, "duration": 3}


NUMBERS, WORDS = range(1, 41), [f'"r{k}"' for k in range(40)]
STYLES = {
    "pandas": ("0,1,2,3", [*X.T, VALUES], ""),
    "pandas with its index": (",0,1,2,3", [range(40), *X.T, VALUES], ""),
    "pandas read back": ("Unnamed: 0,a,b,c,y", [range(40), *X.T, VALUES], "holds IDs"),
    "R": ('"a","b","c","y"', [[f'"{3 * k}"' for k in NUMBERS], *X.T, VALUES], ""),
    "R with names": ('"a","b","c","y"', [WORDS, *X.T, VALUES], ""),
    "an ID": ("a,patientID,b,c,y", [X[:, 0], range(9000, 0, -225), *X.T[1:], VALUES], "holds IDs"),
    "IDs with a hash": (
        "id,a,b,c,y",
        [[f"#{k}" if k % 2 else f"A{k}" for k in NUMBERS], *X.T, VALUES],
        "holds text",
    ),
    "text and no header": ("", [WORDS, *X.T, VALUES], "holds text"),
    "remarks": ("a,b,c,y,remark", [*X.T, VALUES, ["", "", "", "wet"] * 10], "holds text"),
    "nothing": ("a,spare,b,c,y", [X[:, 0], [""] * 40, *X.T[1:], VALUES], "is empty"),
}


@pytest.mark.parametrize("style", STYLES)
def test_styles(style):
    header, columns, note = STYLES[style]
    write("d.csv", header, *columns)
    result = simulate(halves("ridge"))
    assert miss(estimates(result), RIDGE) < 1e-6
    assert note in result.describe() if note else result.summary["notes"] == []


def test_the_user_settles_a_doubtful_header_and_chooses_the_inputs():
    write("d.csv", "0,1", [1, 2, 3], [2, 4, 6])
    unsure = simulate(halves("ridge"))
    assert "row 1 is read as data; if not, set `header: true`" in unsure.describe()
    assert simulate(halves("ridge", header=True)).model.input_names == ["0"]
    write("d.csv", "day,c,a,b,y", NUMBERS, *X.T[[2, 0, 1]], VALUES)
    assert "('day') looks like IDs, but is fitted" in simulate(halves("ridge")).describe()
    assert miss(estimates(simulate(halves("ridge", inputs=["a", "b", 2]))), RIDGE) < 1e-6


def test_what_cannot_be_fitted_is_refused():
    write("d.csv", "a,b,c,y", *X.T, [f"${value}" for value in VALUES])
    with pytest.raises(ScenarioError, match=r"column 4 \('y'\): '\$"):
        simulate(halves("ridge"))
    write("d.csv", "a,b,c,y", *X.T, 1 * (X[:, 0] > X[:, 1]))
    with pytest.raises(ScenarioError, match="separable classes"):
        simulate(halves("logistic", regularization=0))


def test_incomplete_rows():
    gaps = np.array(X[:, 1], object)
    gaps[[3, 8, 20]] = "?", "NA", ""
    write("d.csv", "a,b,c,y", X[:, 0], gaps, X[:, 2], Y)
    with pytest.raises(
        ScenarioError, match=r"row 10, column 2 \('b'\): a missing.*`missing: drop`"
    ):
        simulate(halves("logistic"))
    result = simulate(halves("logistic", missing="drop"))
    assert miss(estimates(result), logistic(np.delete(np.arange(40), [3, 8, 20]))) < 1e-6
    assert "3 incomplete rows are skipped" in result.describe()


def by_class(labels):
    """Each machine sees one class only, and the second has its columns in another order."""
    write("no.csv", "a,b,c,y", *X[Y == 0].T, [labels[0]] * (Y == 0).sum())
    write("yes.csv", "y,c,a,b", [labels[1]] * (Y == 1).sum(), *X[Y == 1].T[[2, 0, 1]])
    return halves("logistic", ("no.csv", "yes.csv"), target="y")


@pytest.mark.parametrize("labels", [("benign", "malignant"), ("2", "4"), ("1", "2"), ("-1", "0")])
def test_labels_of_any_kind(labels):
    result = simulate(by_class(labels))
    assert miss(estimates(result), logistic()) < 1e-6
    assert load_model(result.save("out")).labels == list(labels)
    header, *rows = distopt("predict", "out", "yes.csv").stdout.split()
    assert header == f"P({labels[1]}),y"
    assert [row.split(",")[1] for row in rows] == [
        labels[int(z > 0)] for z in X[Y == 1] @ logistic()
    ]


def test_an_accent_is_the_same_however_it_is_encoded():
    write(
        "d.csv",
        "a,b,c,y",
        *X.T,
        [("no", "s\u00ed", "no", "si\u0301")[y + k % 2 * 2] for k, y in enumerate(map(int, Y))],
    )
    assert miss(estimates(simulate(halves("logistic"))), logistic()) < 1e-6


def test_unlike_columns_are_refused():
    scenario = by_class("ny")
    write("yes.csv", "a,b,d,y", *X.T, Y)
    with pytest.raises(ScenarioError, match="a1 has the input columns .*'d'.*but a0 has"):
        simulate(scenario)


def test_least_squares_with_a_year_and_one_row_each():
    rows = np.column_stack([[1990, 2001, 2008, 2015, 2021], [80, 120, 95, 200, 150]])
    prices = np.array([2.1e5, 3.4e5, 3.0e5, 6.6e5, 5.9e5])
    write("d.csv", "year,area,price", *rows.T, prices)
    cost = {"type": "ridge", "data": "d.csv", "regularization": 0, "basis": {"type": "polynomial"}}
    result = simulate(
        {"agents": {f"a{k}": {"cost": {**cost, "part": [k + 1, 5]}} for k in range(5)}}
    )
    expected = np.linalg.lstsq(np.column_stack([np.ones(5), rows]), prices, rcond=None)[0]
    assert result.converged
    assert miss(estimates(result) / expected, 1) < 1e-8


def on_two_machines(ros, scenario):
    """Each has the scenario, and its own data file alone."""
    runs = []
    for name, agent in scenario["agents"].items():
        Path(name).mkdir()
        Path(agent["cost"]["data"]).rename(Path(name, agent["cost"]["data"]))
        file = ros.file_of(
            {**scenario, "algorithm": "tree_newton", "duration": 0, "start_timeout": 1}
        )
        runs.append(ros.start(file.rename(Path(name, "fleet.json")), "--only", name))
    return runs


@pytest.mark.slow
def test_two_machines_agree_on_columns_and_labels(ros):
    on_two_machines(ros, by_class(("1", "2")))
    ros.agree(["a0", "a1"], logistic(), 1e-6)


@pytest.mark.slow
def test_two_machines_with_unlike_columns_stop(ros):
    scenario = by_class("ny")
    write("yes.csv", "a,b,d,y", *X.T, ["y"] * 40)
    for run in on_two_machines(ros, scenario):
        run.finish(1)
        assert "stopping: " in run.output and "has the input columns" in run.output
