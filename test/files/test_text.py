"""The same text, whichever encoding and line ends its file has."""

from pathlib import Path

import pytest

from distopt_ros import ScenarioError
from distopt_ros.files.text import read_text

TEXT = "größe: 5 €\nname: “Zoë”\n"
UNICODE = ["utf-8", "utf-16-le", "utf-16-be"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("cp1252", ""), *((encoding, mark) for encoding in UNICODE for mark in ("", "\ufeff"))],
)
def test_encodings_and_line_ends(encoding, mark, line_end):
    Path("a.txt").write_bytes((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert read_text(Path("a.txt"), 1000) == TEXT


def test_utf_16_that_is_cut_short_is_refused():
    Path("a.txt").write_bytes(TEXT.encode("utf-16")[:-1])
    with pytest.raises(ScenarioError, match="not a text file"):
        read_text(Path("a.txt"), 1000)


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(ScenarioError, match="cannot read .*: Is a directory"):
        read_text(tmp_path, 1000)
