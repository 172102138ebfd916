"""The keys of a scenario. Validation, the JSON Schema and the reference page all come from here."""

from __future__ import annotations

from ..algorithms import ALGORITHMS
from ..common import limits
from ..common.json_schema import (
    DECIMAL,
    FLAG,
    FRACTION,
    GRAPH,
    NAME,
    NON_NEGATIVE,
    NUMBER,
    POSITIVE,
    SEED,
    TEXT,
    VECTOR,
    Schema,
    key,
    row,
    table,
)
from ..costs import COSTS
from ..costs.quadratic import LAW
from ..robots.driving.models import MODELS

_TYPED: Schema = {"type": "object", "properties": {"type": TEXT}, "required": ["type"]}
_RATE = {"type": "number", "minimum": 0.1, "maximum": 100_000}
_DELAY = {**NON_NEGATIVE, "maximum": 5}
LIMIT: Schema = {"type": ["number", "null"]}

COURSE = table(
    {
        "file": key(TEXT, "A CSV file: in each row a time, and its value or values."),
        "between": key(
            {"enum": ["line", "hold"]},
            "From one row to the next: a straight `line`, or `hold` the value (`line`; a cap takes "
            "the lower of the two).",
        ),
        "header": key(FLAG, "Whether a first row of numbers, such as `0,1,2`, names the columns."),
        "decimal": DECIMAL,
    },
    "file",
)
AMOUNT: Schema = {
    **COURSE,
    "type": ["number", "string", "array", "object"],
    "items": LAW,
    "minItems": 1,
}
_PAIR_OR_LIMIT: Schema = {**row(LIMIT, 2), "type": ["number", "null", "array"]}
LIMITS = row(_PAIR_OR_LIMIT, 1, limits.DIMENSION)

CHANGES = {
    "cost": key(_TYPED, "`{type: NAME, ...}`."),
    "demand": key(AMOUNT, "Allocation: what this agent adds to the total, written like it (0)."),
    "limits": key(
        LIMITS, "`[low, high]`, or such a pair for each coordinate; `null` or `.inf` for no limit."
    ),
    "constraints": key(
        {"type": ["array", "string"], "items": TEXT, "maxItems": limits.CONSTRAINTS},
        "Convex formulas with `<=`, `>=` or `==`, such as `0 <= x1 + x2 <= 3`.",
    ),
}

_ONE_ROBOT = {
    "model": key(
        {"enum": list(MODELS)},
        "`unicycle` (the default), or `holonomic`, which can also move sideways.",
    ),
    "max_speed": key(POSITIVE, "m/s (0.5)."),
    "max_turn_rate": key(POSITIVE, "rad/s (2)."),
    "max_acceleration": key(POSITIVE, "What the base can do, braking included, in m/s² (0.5)."),
    "max_turn_acceleration": key(POSITIVE, "The same for turning, in rad/s² (3)."),
    "latency": key(
        _DELAY, "The most seconds from a pose being true to the wheels answering it (0.4)."
    ),
    "command_timeout": key(
        POSITIVE, "Seconds without a command until the base brakes (0.5; more at low rates)."
    ),
    "radius": key(
        POSITIVE, "Of a circle round the robot, about the point it turns on, in m (0.15)."
    ),
    "margin": key(POSITIVE, "The gap kept to another robot, in m (0.05)."),
    "goal_tolerance": key(POSITIVE, "How near its place the robot parks, in m (0.03)."),
    "odometry": key(
        {"enum": ["auto", "start", "first", "world"]},
        "How odometry is tied to the world: `start`, `first`, `world` or `auto` (the default).",
    ),
    "odom_timeout": key(POSITIVE, "Seconds after which odometry is stale (0.5)."),
    "odom_topic": key(TEXT, "Where its pose comes, relative to the robot's namespace (`odom`)."),
    "cmd_vel_topic": key(TEXT, "Where its commands go, likewise (`cmd_vel`)."),
    "cmd_vel_stamped": key(FLAG, "Send `TwistStamped` instead of `Twist` (false)."),
    "drive": key(
        {"enum": ["cmd_vel", "goal"]}, "`goal`: publish `goal_pose` and no velocity (`cmd_vel`)."
    ),
    "goal_frame": key(TEXT, "The name of the world's frame in `goal_pose` (`map`)."),
    "start_held": key(FLAG, "Wait for a release before moving (false)."),
    "on_loss": key(
        {"enum": ["regroup", "hold"]},
        "While a member is missing: `regroup` (the default) or `hold`.",
    ),
    "watchdog": key(
        FLAG,
        "Its agent starts a process that stops the robot if the agent freezes or dies (true with "
        "`simulator: false`).",
    ),
}
_POLYGON = {"type": "array", "items": row(NUMBER, 2), "minItems": 3}
DISC = table(
    {"center": key(row(NUMBER, 2), "`[x, y]`."), "radius": key(POSITIVE, "In m.")},
    "center",
    "radius",
)
ROBOTS = table(
    {
        **_ONE_ROBOT,
        "arena": key(_POLYGON, "A polygon, `[[x, y], ...]`, which no robot's body leaves."),
        "keep_out": key(
            {"type": "array", "items": {**_POLYGON, **DISC, "type": ["array", "object"]}},
            "A list of polygons and of `{center, radius}`, which no robot's body enters.",
        ),
        "feedback": key(
            FLAG,
            "A flow's x is the robot's measured position less its `offset`, and the flow gives the "
            "velocity (false).",
        ),
        "simulator": key(FLAG, "Start the built-in simulator; false for real robots (true)."),
    }
)

AGENT = table(
    {
        **CHANGES,
        "start": key(VECTOR, "The first estimate (0; in a flow, its own minimiser)."),
        "integral": key(VECTOR, "PI flows: q(0). For `zisp_pi` these must sum to zero (0)."),
        "disturbance": key(
            {"type": ["number", "string", "array"], "items": LAW, "minItems": 1},
            "Flows and control laws: added to ẋ. A number, a formula in `t`, or a list with one of "
            "those for each coordinate (0).",
        ),
        "noise": key(
            NON_NEGATIVE,
            "Flows and control laws: the standard deviation of the error with which its x is "
            "measured at each tick (0).",
        ),
        "pose": key(row(NUMBER, 2, 3), "`[x, y, yaw]` of its start in the world, in m and rad."),
        "offset": key(row(NUMBER, 2), "`[dx, dy]`: the robot's place, from the agreed point."),
        "robot": key(
            table(_ONE_ROBOT), "Keys of `robots` for this robot alone; all but the last four."
        ),
        "standby": key(FLAG, "It may join later, and nobody waits for it (false)."),
        "rate": key(_RATE, "This agent's own ticks per second (the fleet's)."),
    },
    "cost",
)

_PLACES = row(row(NUMBER, 2), 1, limits.PLACES)

ORDER = table(
    {
        "goto": key(
            {**row(LAW, 2), "type": ["array", "null"]},
            "`[x, y]`, also formulas in `t`: the agreed point. `null`: by the agents' own costs.",
        ),
        "shape": key(
            {**_PLACES, "type": ["string", "array", "null"]},
            "A name from `shapes`, a list of `[dx, dy]`, `line`, `circle` or `grid`. `null`: the "
            "agents' own `offset`s.",
        ),
        "spacing": key(
            {**POSITIVE, "type": ["number", "null"]},
            "Metres between neighbours in those three (four radii; more for small robots).",
        ),
        "heading": key(
            {"type": ["number", "string", "null"]},
            "Radians by which the shape or the offsets are turned, also a formula in `t` (0).",
        ),
        "speed": key(
            {**POSITIVE, "type": ["number", "null"]},
            "m/s at which the robots travel in formation. `null`: each takes its own way.",
        ),
    }
)

_CHANCE = {"type": "number", "minimum": 0, "maximum": 1}

_NEW_NETWORK = table(
    {
        "loss": key(_CHANCE, "The share of messages lost; 1 is a blackout."),
        "delay": key(_DELAY, "Seconds that every message takes."),
        "jitter": key(_DELAY, "Up to this many seconds more."),
    }
)

EVENT = table(
    {
        "at": key(NON_NEGATIVE, "Seconds from the start."),
        "kill": key(NAME, "The agent dies."),
        "leave": key(NAME, "The agent stops cleanly, and tells its neighbours."),
        "start": key(NAME, "The agent starts afresh, with no memory."),
        "pause": key(NAME, "The agent freezes, keeping its memory."),
        "resume": key(NAME, "It goes on."),
        "cut": key(row(NAME, 2), "`[a, b]`: the radio between them fails. Nobody is told."),
        "restore": key(row(NAME, 2), "`[a, b]`: it returns."),
        "one_way": key(FLAG, "With `cut` or `restore`: only what a sends to b (false)."),
        "graph": key(GRAPH, "A new graph. It ends any `switching`."),
        "network": key(_NEW_NETWORK, "New faults. A key that is left out keeps its value."),
        "total": key(AMOUNT, "A new total, as equal demands."),
        "cap": key(AMOUNT, "A new cap."),
        "order": key(ORDER, "An order to the fleet."),
        "agent": key(
            NAME, "The agent that gets a new `cost`, `demand`, `limits` or `constraints`."
        ),
        **CHANGES,
    },
    "at",
)

NETWORK = table(
    {
        "loss": key(FRACTION, "The share of messages lost (0)."),
        "delay": key(_DELAY, "Seconds that every message takes (0)."),
        "jitter": key(_DELAY, "Up to this many seconds more; messages may overtake (0)."),
        "range": key(POSITIVE, "Metres beyond which two robots have no link (none)."),
        "duplicate": key(FRACTION, "The share of messages that arrive twice (0)."),
        "capacity": key(
            POSITIVE,
            "Packets a second on a channel that the whole fleet shares, beacons included. Packets "
            "wait for up to 0.2 s, or are dropped. In `sim` only (no limit).",
        ),
    }
)

_DWELL = {
    **table(
        {"min": key(NON_NEGATIVE, "The shortest time."), "max": key(POSITIVE, "The longest.")},
        "min",
        "max",
    ),
    **POSITIVE,
    "type": ["number", "array", "object"],
    "items": POSITIVE,
}

_SEQUENCE = {
    "type": ["string", "array"],
    "items": {"type": "array", "items": _CHANCE},
    "if": {"type": "string"},
    "then": {"enum": ["cycle", "random"]},
}

SWITCHING = table(
    {
        "graphs": key({"type": "array", "items": GRAPH, "minItems": 1}, "They take turns."),
        "dwell": key(
            _DWELL,
            "Seconds in each graph: one time, a list with one for each graph, or `{min, max}` for "
            "random times.",
        ),
        "sequence": key(
            _SEQUENCE,
            "`cycle` (the default), `random`, or the rows of a Markov chain's transition matrix.",
        ),
        "links_up": key(
            {**POSITIVE, "maximum": 1}, "The chance that a link is on, drawn at each turn (1)."
        ),
        "file": key(
            TEXT, "Instead of all those, timed links: CSV with `start,end,a,b`, or dynamic GEXF."
        ),
        **{name: GRAPH["properties"][name] for name in ("directed", "decimal", "node_name")},
    }
)

SCENARIO = table(
    {
        "version": key({"enum": [1]}, "The file format (1)."),
        "problem": key({"enum": ["consensus", "allocation"]}, "What is solved (`consensus`)."),
        "rate": key(_RATE, "Ticks per second (100)."),
        "duration": key(
            NON_NEGATIVE,
            "Seconds (10). 0: until stopped; `sim` then ends when settled, or after 60 s if the "
            "optimum moves.",
        ),
        "tolerance": key(POSITIVE, "The largest absolute error that counts as converged (1e-6)."),
        "seed": key(SEED, "For all randomness (0)."),
        "algorithm": key(
            _TYPED,
            "`{type: NAME, ...}` (`fixed_time_zgs`; allocation: `zisp_pi`; digraph: `push_pull`; "
            "[exceptions](algorithms.md)).",
        ),
        "graph": key(
            GRAPH,
            "`ring` (the default), `path`, `star`, `complete` (with a `range`), or a mapping.",
        ),
        "switching": key(SWITCHING, "Instead of `graph`."),
        "network": key(NETWORK, "Faults to inject, in `sim` and `run` alike."),
        "radio": key(
            {"enum": ["full", "quiet"]},
            "`full` (the default): `state` at every tick. `quiet`: only what the neighbours need.",
        ),
        "events": key({"type": "array", "items": EVENT}, "What happens during the run."),
        "total": key(
            AMOUNT,
            "Allocation: shorthand for equal demands. A number, a formula in `t`, a list of those "
            "for several resources, or `{file: load.csv}`.",
        ),
        "cap": key(AMOUNT, "Instead of `total`: the amounts never add up to more."),
        "failover": key(
            {"enum": ["none", "majority"]},
            "Allocation: `majority` meets the whole `total` (`none`).",
        ),
        "robots": key(ROBOTS, "Gives every agent a robot."),
        "shapes": key(
            {"type": "object", "additionalProperties": _PLACES},
            "By name: lists of `[dx, dy]`, which belong to no particular robot.",
        ),
        "order": key(ORDER, "The first order. A key that an order leaves out keeps its value."),
        "agents": key(
            {"type": "object", "additionalProperties": AGENT, "minProperties": 1}, "By name."
        ),
        "link_timeout": key(
            POSITIVE, "Seconds of silence that end a link (1; more at low rates or high loss)."
        ),
        "start_timeout": key(
            NON_NEGATIVE, "Seconds that agents wait for the whole fleet (15 + 0.3 per agent)."
        ),
        "plugins": key({"type": "array", "items": TEXT}, "Modules or `.py` files to import."),
    },
    "agents",
)


def cost_schema(name: str) -> Schema:
    keys = COSTS[name].KEYS
    return _TYPED if keys is None else {**keys, "properties": {"type": TEXT, **keys["properties"]}}


def algorithm_schema(name: str) -> Schema:
    return table({"type": TEXT, **ALGORITHMS[name].GAINS})
