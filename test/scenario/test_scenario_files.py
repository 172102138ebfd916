"""A scenario means the same however it is saved or typed, and a mistake is named with its line."""

import json
from pathlib import Path

import pytest

from distopt_ros import ScenarioError, load_scenario, simulate
from support import estimates, miss, quadratics

PLAIN = """\
# Entfernung in Metern, schön
duration: 2
tolerance: 1.0e-6
algorithm: {type: fixed_time_zgs}
graph: {edges: [[a, b]]}
agents:
  a: {cost: {type: quadratic, center: [1.0, 1.5]}}
  b: {cost: {type: quadratic, center: [3.0, 2.5]}}
"""
AS_JSON = json.dumps(quadratics([[1, 1.5], [3, 2.5]], duration=2, tolerance=1e-6), indent="\t")
MERGED = """\
duration: 2
agents:
  a: {cost: &bowl {type: quadratic, center: [1, 1.5]}}
  b: {cost: {<<: *bowl, center: [3, 2.5]}}
"""


def renamed(a, b):
    return PLAIN.replace("[a, b]", f"[{a}, {b}]").replace(" a:", f" {a}:").replace(" b:", f" {b}:")


def saved(content):
    Path("s.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "s.yaml"


SPELLINGS = {
    **{code: PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": PLAIN.replace("\n", "\r\n"),
    "1e-6": PLAIN.replace("1.0e-6", "1e-6"),
    "integers": PLAIN.replace("1.0,", "1,"),
    "quoted": PLAIN.replace("2\n", "'2'\n"),
    "capitals": PLAIN.replace("fixed_time_zgs", "Fixed-Time-ZGS").replace("quad", "Quad"),
    "called 1 and no": renamed(1, "no"),
    "json": AS_JSON,
    "json in utf-16": AS_JSON.encode("utf-16"),
    "merge keys": MERGED,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(spelling):
    result = simulate(saved(SPELLINGS[spelling]))
    assert miss(estimates(result), [2, 2]) < 1e-9
    assert (result.summary["tolerance"], result.summary["time"]) == (1e-6, 2)


def test_names_are_mapped_for_ros():
    assert load_scenario(saved(renamed(1, "rö-bot"))).fleet.ros_names == ["agent_1", "ro_bot"]


BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{b}: &{b} [{', '.join(['*' + a] * 9)}]\n"
    for a, b in zip("abcdefghi", "bcdefghij", strict=True)
)
MISTAKES = [
    (PLAIN + "duration: 3\n", r"s.yaml:9: duration: repeated key; it is already on line 2"),
    (PLAIN.replace("duration", "duraton"), r"s.yaml:2: .*did you mean 'duration'"),
    (PLAIN.replace("time_zgs", "time_zsg"), r"s.yaml:4: algorithm.type: .*mean 'fixed_time_zgs'"),
    (PLAIN.replace("zgs}", "zgs, alpha: 1}"), r"s.yaml:4: .*did you mean 'alpha[12]'"),
    (PLAIN.replace("zgs}", "zgs, q: 5}"), r"s.yaml:4: algorithm.q: expected q < p"),
    (PLAIN.replace("[a, b]", "[a, bb]"), r"s.yaml:5: graph.edges\[0\]: .*did you mean 'b'"),
    (PLAIN.replace("[[a, b]]", "[]"), r"s.yaml:5: graph: the graph is disconnected: a and b"),
    (PLAIN.replace("3.0, 2.5", "3.0"), r"s.yaml:8: agents.b.cost: has dimension 1, but .* 2"),
    (PLAIN.replace("2.5]", "2.5], weight: -1"), r"s.yaml:8: agents.b.cost: the cost is not convex"),
    (PLAIN.replace("2.5]", "2.5], weight: [1, 0]"), r"s.yaml:8: .*needs strongly convex.*zisp_pi"),
    (PLAIN.replace("3.0", ".nan"), r"s.yaml:8: .*expected a finite number"),
    (PLAIN.replace("duration: 2", "duration: -2"), r"s.yaml:2: duration: expected at least 0"),
    (PLAIN.replace("duration: 2", "duration: 2 s"), r"s.yaml:2: duration: expected a number"),
    (PLAIN.replace("  b:", "\tb:"), r"s.yaml:8: .*indented with a tab"),
    (PLAIN + "events: [{at: 1, kill: c}]", r"s.yaml:9: events\[0\].kill: unknown agent 'c'"),
    (PLAIN + "version: 2", r"s.yaml:9: version: expected 1"),
    (renamed("r-1", "r_1"), r"s.yaml:8: .*would both be /r_1"),
    (renamed("a", "monitor"), r"s.yaml:8: .*the name of the monitor"),
    ("", "expected a mapping"),
    (b"PK\x03\x04\0\0binary", "not a text file"),
    (BOMB, "limit of 2,000,000 values"),
    ("a: " + "[" * 50 + "]" * 50, "nested deeper"),
    ("#" * 8_000_001, "larger than the limit of 8 MB"),
    ("agents:\n" + "".join(f"  a{k}: 1\n" for k in range(20_001)), "limit of 20,000 agents"),
    (PLAIN.replace("1.0,", "1," * 200), "beyond the limit of 200"),
]


@pytest.mark.parametrize(("content", "message"), MISTAKES, ids=[m for _, m in MISTAKES])
def test_mistakes(content, message):
    with pytest.raises(ScenarioError, match=message):
        simulate(saved(content))


def test_an_override_of_an_alias_changes_one_place_only():
    text = "agents:\n  a: &same {cost: {type: quadratic, center: 1}}\n  b: *same\n"
    assert miss(estimates(simulate(saved(text), {"agents.b.cost.center": 5})), 3) < 1e-9
