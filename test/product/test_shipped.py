"""The shipped scenarios run, and the manual is true to the code."""

import ast
import json
import re
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import jsonschema
import pytest

from distopt_ros import simulate
from distopt_ros.algorithms import ALGORITHMS
from distopt_ros.cli import _parser
from distopt_ros.common import limits
from distopt_ros.scenario.sources import read_document
from support import ROOT, distopt_here, long

SCENARIOS = sorted((ROOT / "config").rglob("*.yaml"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LESSONS = "tutorial", "orders", "bringup", "studies"  # their examples have tests of their own
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


def examples(page):
    return re.findall(r"```(python|yaml)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    blocks = "".join(re.findall(r"```(?:ba)?sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    return [shlex.split(line, comments=True) for line in re.findall(r"\bdistopt (.*)", blocks)]


@pytest.mark.parametrize(
    "path",
    [long(p) if p.parent.name == "papers" else p for p in SCENARIOS],
    ids=lambda path: path.stem,
)
@pytest.mark.slow
def test_a_shipped_scenario_fits_the_json_schema_and_succeeds(path):
    schema = json.loads((ROOT / "docs/scenario.schema.json").read_text("utf-8"))
    data = read_document(path).data
    jsonschema.validate(data, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({**data, "algorithm": {"type": "zgs", "gian": 1}}, schema)
    result = simulate(path)
    assert result.passed(strict=True), result.describe()


def test_the_reference_is_what_the_schema_gives():
    """In a process of its own, where no test has registered anything."""
    python(
        f"import runpy; pages = runpy.run_path({str(ROOT / 'docs/generate.py')!r})['pages']()\n"
        "assert all(p.read_text('utf-8') == t for p, t in pages.items()), 'run `make reference`'"
    )


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples(page) and page.stem not in LESSONS],
    ids=lambda path: path.name,
)
@pytest.mark.slow
def test_the_examples_run(page, tmp_path):
    """An example that starts with `# NAME.ext` is that file. Each scenario must succeed."""
    for language, text in examples(page):
        named = re.match(r"# (\w+\.(?:py|yaml))\n", text)
        path = tmp_path / (named.group(1) if named else f"example.{language}")
        path.write_text(text, "utf-8")
        check = f"import distopt_ros; assert distopt_ros.simulate({path.name!r}).success"
        python(text if language == "python" else check)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.stem not in LESSONS and commands(page)],
    ids=lambda path: path.name,
)
@pytest.mark.slow
def test_the_commands_work(page, tmp_path):
    """Those that start nodes are only parsed here. The lessons run their like."""
    for _, text in examples(page):
        if named := re.match(r"# (\w+\.yaml)\n", text):
            (tmp_path / named[1]).write_text(text, "utf-8")
    for words in commands(page):
        assert _parser().parse_args(words).command == words[0]
        if words[0] in ("check", "sim", "compare"):
            assert distopt_here(*words).returncode == 0


@each_page
def test_links_lead_somewhere(page):
    def leads_somewhere(file, anchor):
        target = page.parent / file if file else page
        if not (target.exists() and anchor):
            return target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
        return anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    assert [link for link in links if not leads_somewhere(*link)] == []


def test_the_manual_has_every_algorithm_and_limit():
    text = (ROOT / "docs/algorithms.md").read_text("utf-8")
    own = [k for k, kind in ALGORITHMS.classes.items() if kind.__module__.startswith("distopt_ros")]
    assert [name for name in own if f"`{name}`" not in text] == []
    text = (ROOT / "docs/scenario.md").read_text("utf-8")
    stated = [value for name, value in vars(limits).items() if name.isupper()]
    assert [v for v in stated if f"{v:,.0f}" not in text and f"{v:g}" not in text] == []


def test_package_xml_declares_every_import():
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    declared = {entry.text.removeprefix("python3-") for entry in manifest.iter("exec_depend")}
    imported = set()
    for path in (ROOT / "distopt_ros").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    packages = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names
    assert {"numpy", "rclpy"} <= packages <= declared
