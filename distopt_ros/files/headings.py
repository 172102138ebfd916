"""Which of the rows above a table's numbers names its columns, and which gives their units."""

from __future__ import annotations

import re
from pathlib import Path

from .cells import Rows

_BRACKETED = re.compile(r"-?|[(\[].*[)\]]")
_SYMBOL = (
    r"[nuµμmcdhkMGT]?(?:m|g|s|l|L|A|V|W|Wh|Ah|VA|var|VAr|J|N|Nm|Pa|Hz|bar|mol|Ω|B|bit|T|K|rad)"
    r"|[hdtnCF1%‰#$€£¥]|[°º] ?[CFK]?|deg ?[CF]?|[kM]?(?:EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|[$€£])"
)
_WORD = (
    r"(?:kilo|centi|milli)?(?:met(?:er|re)|gram|lit(?:er|re)|watt|volt|sec(?:ond)?)s?"
    r"|(?:year|yr|month|week|day|hour|hr|min(?:ute)?|degree|radian|amp(?:ere)?|ohm|newton|joule"
    r"|ton(?:ne)?|lb|mile|euro|dollar|count|unit|piece|pc|point|pixel)s?"
    r"|in(?:ch(?:es)?)?|ft|feet|sq ?ft|sqm|oz|gal|ha|mph|kph|kmh|mpg|rpm|psi|ppm|ppb|dbm?|hp|px"
    r"|k?cal|mmhg|bpm|lux|percent|pct|celsius|kelvin|fahrenheit|p\.?u\.?|a\.?u\.?|none|n/?a|-+"
)
_FACTOR = rf"(?:{_SYMBOL}|(?i:{_WORD}))(?:\^?-?[1-4]|⁻?[¹²³])?"
_UNIT = re.compile(rf"(?:in )?{_FACTOR}(?:(?: per | ?[/*·. ] ?){_FACTOR}){{0,4}}")


def heading_rows(above: Rows, width: int, path: Path, notes: list[str]) -> list[list[str]]:
    """The rows that span the columns, with the header first: it is the last of them, units aside.

    Shorter rows are titles."""
    spanning = [(line, cells) for line, cells in above if len(cells) >= width]
    rows = [(line, cells) for line, cells in spanning if not all(map(_BRACKETED.fullmatch, cells))]
    if not rows:
        return []
    k = len(rows) - 1
    while k > 0 and _are_units(rows[k][1], rows[k - 1][1]):
        k -= 1
    line, header = rows[k]
    if k < len(rows) - 1:
        notes.append(f"{path}: row {line} is read as the header, and row {rows[k + 1][0]} as units")
    elif k > 0 and rows[k - 1][0] == line - 1:
        notes.append(f"{path}: row {line} is read as the header, and row {line - 1} as a title")
    return [header, *(cells for other, cells in spanning if other != line)]


def _are_units(cells: list[str], upper: list[str]) -> bool:
    """Units are known by their spelling, or by having the gaps and repeats that names have not."""
    if len(upper) < len(cells) or not all(upper[1:]):
        return False
    given = [cell for cell in cells if cell]
    known = [cell for cell in given if _UNIT.fullmatch(cell) or _BRACKETED.fullmatch(cell)]
    if 2 * len(known) > len(given):
        return True
    return _gaps_and_repeats(cells) > _gaps_and_repeats(upper)


def _gaps_and_repeats(cells: list[str]) -> int:
    return len(cells) - len(set(cells) - {""})
