"""Small JSON Schema pieces, from which costs, algorithms and the scenario describe their keys."""

from __future__ import annotations

from typing import Any

Schema = dict[str, Any]

NUMBER: Schema = {"type": "number"}
POSITIVE: Schema = {"type": "number", "exclusiveMinimum": 0}
NON_NEGATIVE: Schema = {"type": "number", "minimum": 0}
FRACTION: Schema = {"type": "number", "minimum": 0, "exclusiveMaximum": 1}
COUNT: Schema = {"type": "integer", "minimum": 1}
SEED: Schema = {"type": "integer", "minimum": 0}
FLAG: Schema = {"type": "boolean"}
TEXT: Schema = {"type": "string"}
NAME: Schema = {"type": ["string", "number"]}
VECTOR: Schema = {"type": ["number", "array"], "items": NUMBER, "minItems": 1}
MATRIX: Schema = {"type": ["number", "array"], "items": VECTOR, "minItems": 1}
DECIMAL: Schema = {
    "enum": [".", ","],
    "description": "The decimal mark, if the file has only numbers like `1.200` or `1,200`.",
}
PER_AGENT: Schema = {
    "type": ["number", "array", "object"],
    "minimum": 0,
    "items": NON_NEGATIVE,
    "additionalProperties": NON_NEGATIVE,
}


def key(shape: Schema, description: str, **more: Any) -> Schema:
    return {**shape, "description": description, **more}


def row(items: Schema, least: int, most: int | None = None) -> Schema:
    return {"type": "array", "items": items, "minItems": least, "maxItems": most or least}


def table(keys: dict[str, Schema], *required: str) -> Schema:
    """A mapping with these keys and no others."""
    shape: Schema = {"type": "object", "properties": keys, "additionalProperties": False}
    return {**shape, "required": list(required)} if required else shape


GRAPH_KINDS = ["ring", "path", "star", "complete"]
GRAPH: Schema = {
    **table(
        {
            "type": key(
                {"enum": [*GRAPH_KINDS, "random"]}, "A graph over the agents in file order."
            ),
            "degree": key(POSITIVE, "Mean degree of a `random` graph (4)."),
            "seed": key(SEED, "Seed of a `random` graph (the scenario's)."),
            "edges": key(
                {"type": "array", "items": row(NAME, 2, 3)}, "Links `[a, b]` or `[a, b, WEIGHT]`."
            ),
            "file": key(TEXT, "An edge list, a matrix, Matrix Market, GraphML or GEXF."),
            "decimal": DECIMAL,
            "node_name": key(
                TEXT,
                "GraphML and GEXF: `id`, or the attribute that has the agents' names (whichever "
                "of `name`, `label` and `id` has them).",
            ),
            "directed": key(FLAG, "Whether `[a, b]` means only that a sends to b (false)."),
        }
    ),
    "type": ["string", "object"],
    "if": {"type": "string"},
    "then": {"enum": GRAPH_KINDS},
}
