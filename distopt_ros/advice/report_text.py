"""What `distopt check` says in words: first the forecast, then the details."""

from __future__ import annotations

import json
import textwrap
from typing import Any

from ..preparation.reach import describe_reach
from .switching import describe_signal
from .traffic import describe_traffic

Row = tuple[str, str]  # a label, which may be empty, and a text

_MARGIN = 11
_NARROWEST = 40
_MOST_VALUES, _MOST_AGENTS = 24, 12
_TIE = "\N{NO-BREAK SPACE}"  # joins what a line's end must not part


def format_report(report: dict[str, Any], width: int = 80) -> str:
    forecast = report["forecast"]
    width = max(width, _NARROWEST)
    head = [("problem", text) for text in forecast["obstacles"]]
    head += [("time", forecast["timing"]), *(("warning", text) for text in forecast["warnings"])]
    said = {text for _, text in head}
    details = [row for row in _details(report) if row[1] not in said]
    lines = [_wrapped("", _answer(forecast), width, margin=0)]
    lines += [_wrapped(label, text, width) for label, text in head]
    return "\n".join([*lines, "", *(_wrapped(label, text, width) for label, text in details)])


def _answer(forecast: dict[str, Any]) -> str:
    count = len(forecast["warnings"])
    warnings = "the warning below" if count == 1 else f"the {count} warnings below"
    if forecast["works"] is False:
        return "No, it will not work as it is."
    if forecast["works"]:
        return f"It will work, with {warnings}." if count else "Yes, it will work."
    but = f"apart from {warnings}, " if count else ""
    return f"It may work: {but}nothing was found against it."


def _wrapped(label: str, text: str, width: int, margin: int = _MARGIN) -> str:
    return textwrap.fill(
        text.replace(" s ", f"{_TIE}s "),
        width,
        initial_indent=(label and f"{label}:").ljust(margin),
        subsequent_indent=" " * margin,
        break_long_words=False,
        break_on_hyphens=False,
    ).replace(_TIE, " ")


def _listed(values: Any, digits: int) -> str:
    """A long list has fewer digits, and leaves out its end."""
    if not isinstance(values, list):
        return f"{values:.{digits}g}"
    digits = digits if len(values) <= 4 else 5
    shown = ", ".join(f"{value:.{digits}g}" for value in values[:_MOST_VALUES])
    return shown + (f", ... ({len(values)} in all)" if len(values) > _MOST_VALUES else "")


def _optimum(report: dict[str, Any]) -> list[Row]:
    optimum, price, when = report["optimum"], report["price"], ""
    if report["moves"]:
        when = " at t = 0; it moves"
    if sent := [each["at"] for each in report["formations"] or () if each["terms"]["goto"]]:
        when += f", by the agents' own costs; from {sent[0]:g} s an order's `goto` replaces it"
    if price is None:
        return [("optimum", _listed(optimum, 12) + when)]
    named = list(zip(report["names"], optimum, strict=True))[:_MOST_AGENTS]
    more = [f"and {len(optimum) - len(named)} more"] if len(optimum) > len(named) else []
    if not isinstance(price, list):
        amounts = ", ".join([f"{name}:{_TIE}{amount:.8g}" for name, amount in named] + more)
        return [("optimum", f"{amounts}, at a price of {price:.8g}{when}")]
    texts = [f"{name}: {_listed(amounts, 8)}" for name, amounts in named] + more
    rows = [("" if k else "optimum", text) for k, text in enumerate(texts)]
    return [*rows, ("prices", _listed(price, 8) + when)]


def _bound(report: dict[str, Any]) -> list[Row]:
    if not (bound := report["bound"]):
        return [
            ("bound", "none: no settling theorem covers this algorithm, problem, graph and events")
        ]
    rest = "the network" if report["algorithm"] == "tree_newton" else "sampling"
    text = (
        f"settles within {report['settling_bound']:.4g} s ({bound['continuous']:.4g} s by the "
        f"{bound['theorem']} + {bound['sampling']:.4g} s for {rest})"
    )
    return [("bound", text), ("assumes", bound["assumes"])]


def _details(report: dict[str, Any]) -> list[Row]:
    fleet = f"{report['agents']} agents, dimension {report['dimension']}"
    if report["standby"]:
        fleet += f"; the optimum is without the {report['standby']} on standby"
    links = ("directed link" if report["directed"] else "link") + "s" * (report["links"] != 1)
    connected = "connected" if report["connected"] == "always" else "connected only together"
    gains = "".join(f", {name}:{_TIE}{json.dumps(v)}" for name, v in report["gains"].items())
    rows = [
        ("fleet", fleet),
        ("graph", f"{report['links']} {links}, {connected}, lambda2 = {report['lambda2']:.4g}"),
        *describe_signal(report),
        *_optimum(report),
        ("algorithm", f"{{type: {report['algorithm']}{gains}}}"),
        ("chosen", ", ".join(report["chosen"]) or "nothing; no gain was left out"),
        *_bound(report),
        ("range", report["range"] and describe_reach(report["range"])),
        ("pace", report["pace"]),
        ("law", report["law"] and f"in a rehearsal, {report['law']}"),
        ("radio", describe_traffic(report["packets_per_second"])),
        ("deadline", report["deadline"] and report["deadline"]["message"]),
        *(("robots", remark) for remark in report["robots"] or ()),
        *(("order" if f["number"] else "robots", f["message"]) for f in report["formations"] or ()),
        *(("note", note) for note in report["notes"]),
    ]
    return [row for row in rows if row[1]]
