"""What a file of times and values says, by the keys beside its name."""

import numpy as np


def rows_of(law, files):
    """Those with a decimal comma have semicolons between their cells."""
    text = files[law["file"]]
    if law.get("decimal") == ",":
        text = text.replace(",", ".").replace(";", ",")
    lines = text.split()[law.get("header", False) :]
    return np.array([line.split(",") for line in lines], float)


def course_at(rows, time, between):
    """`between` may be None, for the lower of the two readings."""
    before, after = rows[rows[:, 0] <= time], rows[rows[:, 0] > time]
    if not len(before) or not len(after):
        return np.squeeze(before[-1, 1:] if len(before) else after[0, 1:])
    (began, *held), (ends, *coming) = before[-1], after[0]
    line = held + np.subtract(coming, held) * (time - began) / (ends - began)
    return np.squeeze({"line": line, "hold": held, None: np.minimum(line, held)}[between])
