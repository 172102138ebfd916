"""GraphML and GEXF, whose nodes have an id, and often a `name` or a `label` besides."""

from __future__ import annotations

import math
import re
from collections import Counter
from io import BytesIO
from itertools import product
from pathlib import Path
from typing import Any

from ..common.errors import ScenarioError, brief, unknown
from .graph_labels import Labelled, agents_of
from .graph_matrices import number
from .names import Names

_Naming = dict[str, str]  # what each node is called, by its id
_USUAL = "name", "label", "id"


def xml_edges(
    text: str, names: Names, path: Path, node_name: str | None
) -> tuple[list[Labelled], bool]:
    """The edges, and whether they are directed. `node_name` is what the user said."""
    graph, labelled = _read(text, names, path, node_name)
    return labelled, graph.is_directed()


def xml_spells(
    text: str, names: Names, path: Path, node_name: str | None
) -> tuple[list[tuple[Labelled, float, float]], bool]:
    """The same with times. A link is on while its edge and both its nodes are there."""
    if re.search(r"""\stimeformat\s*=\s*["']date|<(edge|node|spell)\b[^>]*\stimestamp""", text):
        raise ScenarioError(f"{path} has dates or timestamps; expected intervals in seconds")
    # NetworkX reads no spell without both its ends, no open end, and no time without a format.
    text = re.sub(r"(\s(?:start|end))open(\s*=)", r"\1\2", text)
    for key, missing in ("start", "-inf"), ("end", "inf"):
        text = re.sub(rf"<spell\b(?![^>]*\s{key}\s*=)", f'<spell {key}="{missing}"', text)
    text = re.sub(r"""\stimeformat\s*=\s*(["'])\w*\1""", "", text)
    graph, labelled = _read(
        re.sub(r"<graph\b", '<graph timeformat="double"', text), names, path, node_name
    )
    spells = []
    for edge, (a, b, data) in zip(labelled, graph.edges(data=True), strict=True):
        for own, *ends in product(*map(_spells, (data, graph.nodes[a], graph.nodes[b]))):
            start, end = max(s[0] for s in (own, *ends)), min(s[1] for s in (own, *ends))
            if start < end or not own[0] < own[1]:  # the second is a slip, to be reported
                spells.append((edge, start, end))
    return spells, graph.is_directed()


def _spells(data: dict[str, Any]) -> list[tuple[float, float]]:
    whole = data.get("start", -math.inf), data.get("end", math.inf)
    return [(float(a), float(b)) for a, b in data.get("spells") or data.get("slices") or [whole]]


def _read(text: str, names: Names, path: Path, node_name: str | None) -> tuple[Any, list[Labelled]]:
    import networkx as nx

    kind = "GEXF" if "<gexf" in text[:2000] else "GraphML"
    if "<!ENTITY" in text:
        raise ScenarioError(f"{path} defines XML entities; expected plain {kind}")
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    try:
        if kind == "GEXF":  # Gephi's version 1.3 has the same nodes and edges as 1.2
            text = re.sub(r"http://(www\.)?gexf.net/1\.3", "http://www.gexf.net/1.2draft", text)
            graph = nx.read_gexf(BytesIO(text.encode()))
        else:
            graph = nx.parse_graphml(text)
        default = _folded(graph.graph.get("edge_default", {})).get("weight", 1.0)
        edges = [
            (a, b, float(_folded(data).get("weight", default)))
            for a, b, data in graph.edges(data=True)
        ]
    except (nx.NetworkXException, SyntaxError, ValueError, KeyError, TypeError) as error:
        raise ScenarioError(f"{path} is not valid {kind}: {error}") from None
    nodes = {node: _folded(data) for node, data in graph.nodes(data=True) if graph.degree(node)}
    called = _naming(nodes, names, path, node_name) if nodes else {}
    return graph, [(f"edge {a}-{b}", called[a], called[b], weight) for a, b, weight in edges]


def _folded(attributes: dict[str, Any]) -> dict[str, Any]:
    """Gephi writes `Weight` and `Label`."""
    return {str(k).casefold(): v for k, v in attributes.items() if v not in (None, "")}


def _naming(
    nodes: dict[str, dict[str, Any]], names: Names, path: Path, stated: str | None
) -> _Naming:
    present = dict.fromkeys(["id", *(attribute for data in nodes.values() for attribute in data)])
    if stated and stated.casefold() not in present:
        raise ScenarioError(f"{path}: `node_name`: {unknown('attribute', stated, present)}")
    namings = {
        attribute: {node: _called(node, data, attribute) for node, data in nodes.items()}
        for attribute in ([stated.casefold()] if stated else _USUAL)
        if attribute in present
    }
    fits = {attribute: _fit(list(naming.values()), names) for attribute, naming in namings.items()}
    best, *rivals = (attribute for attribute in fits if fits[attribute] == max(fits.values()))
    agents = _agents(namings[best], names)
    if fault := _fault(namings[best], agents, names):
        raise ScenarioError(
            f"{path}: by their `{best}`, {fault} (`node_name` chooses among {', '.join(present)})"
        )
    for rival in rivals:
        others = _agents(namings[rival], names)
        if differing := [node for node in nodes if agents[node] != others[node]]:
            one, other = (brief(namings[each][differing[0]]) for each in (best, rival))
            raise ScenarioError(
                f"{path}: a node has the {best} {one} and the {rival} {other}, and either could "
                f"be its agent; say `node_name: {best}` or `node_name: {rival}`"
            )
    return namings[best]


def _called(node: str, data: dict[str, Any], attribute: str) -> str:
    """A node without the attribute goes by its id. igraph stores whole numbers as floats."""
    value = node if attribute == "id" else data.get(attribute, node)
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def _fit(labels: list[str], names: Names) -> int:
    """Higher is better. Names with a slip come before places, so that the slip is reported."""
    known = [label for label in labels if names.find(label) is not None]
    if len(set(known)) == len(labels):
        return 3
    if any(number(label) is None for label in known):
        return 2
    places = set(agents_of(labels, names).values()) - {None}
    return int(len(places) == len(labels))


def _agents(naming: _Naming, names: Names) -> dict[str, int | None]:
    index = agents_of(naming.values(), names)
    return {node: index[label] for node, label in naming.items()}


def _fault(naming: _Naming, agents: dict[str, int | None], names: Names) -> str:
    counts = Counter(agents.values())
    for node, agent in agents.items():
        if agent is None:
            return f"the nodes include an {unknown('agent', naming[node], names.names)}"
        if counts[agent] > 1:
            return f"{counts[agent]} nodes are {brief(naming[node])}"
    return ""
