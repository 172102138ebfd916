"""Numbers like 1.200 and first rows like 0,1,2, wherever a table is read."""

from pathlib import Path

import numpy as np
import pytest
from sklearn import linear_model

from distopt_ros import ScenarioError, load_scenario, simulate
from distopt_ros.files.table import read_table
from support import distopt_here, estimates, miss, quadratics

NEEDS_DECIMAL = r"could mark decimals or thousands, so say `decimal: '.'` for .* `decimal: ','`"


def table(text, **keys):
    Path("d.csv").write_text(text)
    return read_table(Path("d.csv").absolute(), **keys)


@pytest.mark.parametrize(
    "text",
    [
        "t;y\n0;1.200\n2;980\n",
        "t;y\n0;1,200\n2;980\n",
        "t\ty\n0\t1.200\n2\t980\n",
        "t|y\n0|1.200\n2|980\n",
        't,y\n0,"1,200"\n2,980\n',
        "y\n1.200\n980\n",
        "t;y\n0.5;1.200\n2,5;980\n",
        "y;day\n1.200;01.02.2024\n980;02.02.2024\n",
        "y;remark\n1,200;see p. 3\n980;\n",
    ],
)
def test_a_number_with_two_readings_is_refused(text):
    found = table(text)
    with pytest.raises(ScenarioError, match=f"row 2, column .*'y'.*{NEEDS_DECIMAL}"):
        found.numbers([found.column("y")])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("t,y\n0,1.200\n2,980\n", [1.2, 980]),
        ("0 1.200\n2 980\n", [1.2, 980]),
        ("t;y\n0;1.200\n2.5;980\n", [1.2, 980]),
        ("t;y\n0;1.200\n2;0.980\n", [1.2, 0.98]),
        ("t;y\n0;1.200\n2;1234.567\n", [1.2, 1234.567]),
        ("t;y\n0;1.200\n2,5;980\n", [1200, 980]),
        ("t;y\n0;1.200\n2;1.350.000\n", [1200, 1350000]),
        ("t;y\n0;1,200\n2;1,350,000\n", [1200, 1350000]),
        ("t;y\n0;1.200\n2;1.350,5\n", [1200, 1350.5]),
        ("t;y\n0;1,200\n2;1 350,500\n", [1.2, 1350.5]),
        ('t,y\n0,1.200\n"2,5",980\n', [1200, 980]),
        ("version;y\n1.2;0,5\n1.3;7\n", [0.5, 7]),
        ("article;y\n1.200;5\n1.201;7\n", [5, 7]),
    ],
)
def test_what_the_file_shows_is_read(text, expected):
    assert table(text).numbers([1])[:, 0].tolist() == expected


@pytest.mark.parametrize(
    "text", ["0,1,2\n0.5,1.5,3.5\n", "0,1,2\n5,6,7\n", "0;1;2;3;4\n5;6;7;8;9\n", "0\n0.5\n"]
)
def test_a_first_row_that_counts_needs_a_word(text):
    with pytest.raises(ScenarioError, match="row 1: .*`header: false` or `header: true`"):
        table(text)
    assert [len(table(text, header=header).values) for header in (False, True)] == [2, 1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1,2\n", [[0, 1, 2]]),
        ("a,b,c\n0,1,2\n3.5,4,5\n", [[0, 1, 2], [3.5, 4, 5]]),
        ("0.0,1.0,2.0\n3.5,4,5\n", [[0, 1, 2], [3.5, 4, 5]]),
        (",0,1\n0,4,5\n1,6,7\n", [[4, 5], [6, 7]]),
    ],
)
def test_a_first_row_with_one_reading(text, expected):
    assert table(text).values.tolist() == expected


def test_headings_that_are_partly_numbers_name_the_key():
    text = "0,1,price\n0.5,1.5,3\n2.5,1,4\n"
    with pytest.raises(ScenarioError, match="'price'; expected a number, or `header: true`"):
        table(text).numbers([2])
    assert table(text, header=True).header == ["0", "1", "price"]


def fit(text, **keys):
    Path("d.csv").write_text(text)
    cost = {"type": "ridge", "data": "d.csv", **keys}
    return simulate({"agents": {"a": {"cost": cost}}, "duration": 1})


@pytest.mark.parametrize(
    ("text", "keys", "rows"),
    [
        ("x;y\n1;1.200\n3;980\n", {"decimal": ","}, [[1, 1200], [3, 980]]),
        ("x;y\n1;1.200\n3;980\n", {"decimal": "."}, [[1, 1.2], [3, 980]]),
        ("0,1\n0.5,2.5\n2,3\n", {"header": False}, [[0, 1], [0.5, 2.5], [2, 3]]),
        ("0,1\n0.5,2.5\n2,3\n", {"header": True}, [[0.5, 2.5], [2, 3]]),
    ],
)
def test_the_data_of_a_cost(text, keys, rows):
    with pytest.raises(ScenarioError, match=f"agents.a.cost.data: .*`{next(iter(keys))}: "):
        fit(text)
    x, y = np.array(rows, float).T
    central = linear_model.Ridge().fit(x[:, None], y)
    assert miss(estimates(fit(text, **keys)), [*central.coef_, central.intercept_]) < 1e-6


@pytest.mark.parametrize("key", ["total", "cap", "demand"])
@pytest.mark.parametrize(
    ("text", "keys", "amount"),
    [
        ("t;load\n0;1.200\n", {"decimal": ","}, 1200),
        ("t;load\n0;1.200\n", {"decimal": "."}, 1.2),
        ("0,1\n50,1\n60,7.5\n", {"header": False}, 1),
        ("0,1\n60,7.5\n", {"header": True}, 7.5),
    ],
)
def test_a_file_of_times(key, text, keys, amount):
    def in_use(**keys):
        law = {"file": "load.csv", **keys}
        scenario = quadratics([5000, 5000], problem="allocation", duration=2)
        if key == "demand":
            scenario["agents"]["a0"]["demand"] = law
        else:
            scenario[key] = law
        return estimates(simulate(scenario)).sum()

    Path("load.csv").write_text(text)
    with pytest.raises(ScenarioError, match=f"`{next(iter(keys))}: "):
        in_use()
    assert in_use(**keys) == pytest.approx(amount, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "flags", "inputs"),
    [
        ("x\n1.200\n", ["--decimal", ","], [1200]),
        ("x\n1.200\n", ["--decimal", "."], [1.2]),
        ("0\n0.5\n", ["--no-header"], [0, 0.5]),
        ("0\n0.5\n", ["--header"], [0.5]),
    ],
)
def test_predict(text, flags, inputs):
    fit("1,3\n2,5\n3,7\n", regularization=0).model.save("model.json")
    Path("new.csv").write_text(text)
    refused = distopt_here("predict", "model.json", "new.csv")
    assert refused.returncode == 2 and flags[0] in refused.stderr and not refused.stdout
    printed = distopt_here("predict", "model.json", "new.csv", *flags).stdout.split()[1:]
    assert list(map(float, printed)) == pytest.approx([2 * x + 1 for x in inputs])


@pytest.mark.parametrize(
    "text", ["a0;a1;1.200\n", "from;to;weight\na0;a1;1,200\n", "0\t1.200\n1.200\t0\n"]
)
def test_the_weights_of_a_graph(text):
    def weight(**keys):
        scenario = quadratics([0, 1], graph={"file": "g.csv", **keys})
        return load_scenario(scenario).fleet.stages[0].union.weight[0]

    Path("g.csv").write_text(text)
    with pytest.raises(ScenarioError, match=NEEDS_DECIMAL):
        weight()
    expected = [1.2, 1200] if "." in text else [1200, 1.2]
    assert [weight(decimal=mark) for mark in ".,"] == expected
