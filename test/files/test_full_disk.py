"""A full disk is reported with the file's name, and loses no earlier result."""

import errno
import os
from pathlib import Path

import pytest

from distopt_ros.files.text import replacing, write_text
from support import distopt_here

FULL = os.strerror(errno.ENOSPC)
SCENARIO = """
duration: 0.5
agents:
  a: {cost: {type: ridge, data: d.csv, part: [1, 2]}}
  b: {cost: {type: ridge, data: d.csv, part: [2, 2]}}
"""
COMPARE = ["compare", "--algorithms", "zgs"]


def fill_disk_for(path):
    """Its scratch file becomes the device that is always full."""
    path.with_name(f".{os.getpid()}.{path.name}").symlink_to("/dev/full")


def test_the_error_names_the_file_and_the_old_text_stays():
    path = Path("kept.json")
    write_text(path, "old")
    fill_disk_for(path)
    with pytest.raises(OSError, match=FULL) as caught:
        write_text(path, "new")
    assert caught.value.filename == "kept.json"
    assert (os.listdir(), path.read_text()) == (["kept.json"], "old")


def test_an_error_about_another_file_keeps_that_name():
    with pytest.raises(FileNotFoundError) as caught, replacing(Path("plot.png")):
        Path("font.ttf").read_bytes()
    assert caught.value.filename == "font.ttf"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((["sim"], name) for name in ("summary.json", "trace.csv", "model.json")),
        (["sim"], "convergence.png"),
        (["sim", "--animate"], "animation.gif"),
        (COMPARE, "compare.csv"),
        (COMPARE, "compare.png"),
    ],
)
def test_each_file_of_a_result(command, name):
    Path("d.csv").write_text("x,y\n1,3\n2,5\n3,7\n4,8\n")
    Path("fit.yaml").write_text(SCENARIO)
    out = Path("out").absolute()
    out.mkdir()
    (out / name).write_text("earlier")
    fill_disk_for(out / name)
    done = distopt_here(*command, "fit.yaml", "--out", out)
    assert done.returncode == 2
    assert any(str(out / name) in line and FULL in line for line in done.stderr.splitlines())
    assert done.stdout, "the verdict is printed all the same"
    assert [file.read_text() for file in out.rglob(f"*{name}")] == ["earlier"]
