"""The guide to studies: its commands, in their order, give what it says."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from distopt_ros.files.document import scalar
from support import ROOT, distopt_here


@pytest.mark.slow
def test_the_guide_leads_to_a_table_a_figure_and_a_test():
    pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")
    page, printed = (ROOT / "docs/studies.md").read_text("utf-8"), []
    blocks = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    for language, text in blocks:
        if language in ("yaml", "python"):
            Path(text.split()[1]).write_text(text, "utf-8")
        elif language == "bash":
            program, *words = shlex.split(text)
            if program == "distopt":
                done = distopt_here(*words)
            else:
                command = [sys.executable, *words]
                done = subprocess.run(command, capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, done.stdout + done.stderr
            printed.append(done.stdout)
    (table,) = (text.splitlines() for language, text in blocks if language == "text")
    for promised, line in zip(table, printed[0].splitlines(), strict=False):
        assert cells(line) == [roughly(cell) for cell in cells(promised)]
    assert "2 passed" in printed[2]
    assert all(Path(file).exists() for file in ("dwell/sweep.pdf", "one/figure.svg", "wide.pdf"))


def cells(line):
    return [scalar(word) for word in line.split()]


def roughly(cell):
    """The times move a little whenever the flows' sampling is improved."""
    return pytest.approx(cell, rel=0.25) if isinstance(cell, float) else cell
