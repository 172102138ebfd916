"""Bytes to text and back: the one place that decodes input and replaces output."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..common.errors import ScenarioError

# Line ends; what spreadsheets and web pages write for a minus and a space; joined files' marks.
_PLAIN = {"\r\n": "\n", "\r": "\n", "\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": ""}


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text with `\\n` line ends, from Unicode or else Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise ScenarioError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > most_bytes:
        raise ScenarioError(f"{path} is larger than the limit of {most_bytes // 10**6} MB")
    try:
        text = data.decode(json.detect_encoding(data))  # UTF-8 or UTF-16, with or without a mark
    except UnicodeDecodeError:
        text = data.decode("windows-1252", errors="replace")
    if "\0" in text:
        raise ScenarioError(f"{path} is not a text file; save it as plain text")
    for written, plain in _PLAIN.items():
        text = text.replace(written, plain)
    return text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once it is completely written.

    An error in writing it, such as a full disk, names `path`."""
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(scratch)):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def named_file(folder: Path, name: str) -> Path:
    """The file that a scenario in that folder names, perhaps with the backslashes of Windows."""
    return folder / name.replace("\\", "/")
