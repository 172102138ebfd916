"""Data files as people bring them, against scikit-learn on the clean rows."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn import datasets, linear_model

from distopt_ros import ScenarioError, load_model, simulate
from distopt_ros.costs.layout import Layout
from distopt_ros.costs.learning import Logistic
from support import distopt_here, estimates, miss

X, Y = datasets.make_classification(40, 3, n_redundant=0, flip_y=0.1, random_state=0)
X = X.round(3)
VALUES = (X @ [2, -3, 1] + Y).round(3)


def logistic(rows=slice(None)):
    fit = linear_model.LogisticRegression(C=0.5, solver="newton-cg", tol=1e-10)
    fit.fit(X[rows], Y[rows])
    return np.append(fit.coef_, fit.intercept_)


CENTRAL = linear_model.Ridge(alpha=2).fit(X, VALUES)
RIDGE = np.append(CENTRAL.coef_, CENTRAL.intercept_)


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
    "units": ("a,b,c,y\nm2,n,years,EUR", [*X.T, VALUES], "row 2 as units"),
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
    with pytest.raises(ScenarioError, match="row 1: '0, 1' could be data .*`header: true`"):
        simulate(halves("ridge"))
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
    header, *rows = distopt_here("predict", "out", "yes.csv").stdout.split()
    assert header == f"P({labels[1]}),y"
    assert [row.split(",")[1] for row in rows] == [
        labels[int(z > 0)] for z in X[Y == 1] @ logistic()[:-1] + logistic()[-1]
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


def test_columns_are_matched_by_name_and_not_by_unit():
    write("p.csv", "a,b,c,y\nm,kg,s,N", *X[:20].T, VALUES[:20])
    write("q.csv", "b,a,c,y\nm,kg,s,N", *X[20:].T[[1, 0, 2]], VALUES[20:])
    result = simulate(halves("ridge", ("p.csv", "q.csv")))
    assert miss(estimates(result), RIDGE) < 1e-6
    by_units = replace(result.model, input_names=["m", "kg", "s"])  # as older models have them
    assert miss(by_units.predict_file(Path("p.csv"))[:, 0], CENTRAL.predict(X[:20])) < 1e-5


def sparse_halves(zero_based):
    """The first file lacks the last index, and the second the first."""
    inputs = X.copy()
    inputs[:20, -1] = inputs[20:, 0] = 0
    for name, rows in (("p.svm", slice(20)), ("q.svm", slice(20, 40))):
        datasets.dump_svmlight_file(inputs[rows], Y[rows], name, zero_based=zero_based)
    fit = linear_model.LogisticRegression(C=0.5, solver="newton-cg", tol=1e-10).fit(inputs, Y)
    return halves("logistic", ("p.svm", "q.svm")), inputs, fit


@pytest.mark.parametrize("zero_based", [False, True])
def test_libsvm_files_with_unlike_indices(zero_based):
    scenario, inputs, fit = sparse_halves(zero_based)
    result = simulate(scenario)
    assert miss(estimates(result), [*fit.coef_[0], *fit.intercept_]) < 1e-6
    expected, model = fit.predict_proba(inputs)[:, 1], load_model(result.save("out"))
    printed = distopt_here("predict", "out", "p.svm").stdout.split()
    assert miss(np.array(printed[1:], float), expected[:20]) < 1e-6
    lines = Path("q.svm").read_text().splitlines()
    Path("new.svm").write_text("".join(line.partition(" ")[2] + " 9:1\n" for line in lines))
    assert miss(model.predict_file(Path("new.svm"))[:, 0], expected[20:]) < 1e-6


def test_libsvm_indices_that_do_not_fit():
    scenario, _, _ = sparse_halves(zero_based=False)
    with pytest.raises(ScenarioError, match="indices: leave out some of the indices 1 to 3"):
        simulate(scenario, {"agents.a1.cost.indices": [1, 2]})
    Path("new.svm").write_text("1 0:1 1:2\n")
    with pytest.raises(ScenarioError, match="index 0; the model's count from 1"):
        simulate(scenario).model.predict_file(Path("new.svm"))


def test_machines_with_unlike_libsvm_indices_are_told_what_to_write():
    def layouts(**keys):
        return [Logistic(data=name, **keys).layout for name in ("p.svm", "q.svm")]

    sparse_halves(zero_based=False)
    with pytest.raises(ScenarioError, match=r"the same `indices`, such as \[1, 3\]"):
        Layout.merged(*layouts(), "a0", "a1")
    assert Layout.merged(*layouts(indices=[1, 3]), "a0", "a1").inputs == ["1", "2", "3"]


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
def test_two_machines_fit_an_intercept_to_libsvm_files(ros):
    scenario, _, fit = sparse_halves(zero_based=False)
    for agent in scenario["agents"].values():
        agent["cost"]["indices"] = [1, 3]
    on_two_machines(ros, scenario)
    ros.agree(["a0", "a1"], [*fit.coef_[0], *fit.intercept_], 1e-6)


@pytest.mark.slow
def test_two_machines_with_unlike_columns_stop(ros):
    scenario = by_class("ny")
    write("yes.csv", "a,b,d,y", *X.T, ["y"] * 40)
    for run in on_two_machines(ros, scenario):
        run.finish(1)
        assert "stopping: " in run.output and "has the input columns" in run.output
