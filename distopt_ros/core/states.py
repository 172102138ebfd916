"""The states of an agent, and every way from one to another.

An agent whose cost needs its robot's pose begins `locating`, and neither listens nor speaks. Once
it has its cost it is `waiting`: it greets its neighbours until the fleet's clock starts. One on
`standby` only listens, until its time to join. Then it is `running`, the one state in which its
robot has a goal. While the scenario has it `paused`, it does nothing but listen. It is `done` when
the duration is over. If its data do not fit a neighbour's it is `leaving`: it stays for a moment,
so that the others hear of that too, and then it has `failed`. In any state it may `die`.
"""

from typing import Literal

State = Literal[
    "locating", "standby", "waiting", "running", "paused", "leaving", "done", "failed", "dead"
]
Cue = Literal["ready", "stand by", "join", "pause", "resume", "misfit", "time up", "die"]

# A cue that a state does not list leaves it as it is.
TRANSITIONS: dict[State, dict[Cue, State]] = {
    "locating": {"ready": "waiting", "stand by": "standby", "misfit": "leaving", "die": "dead"},
    "waiting": {"join": "running", "misfit": "leaving", "die": "dead"},
    "standby": {"join": "running", "misfit": "leaving", "time up": "done", "die": "dead"},
    "running": {"pause": "paused", "misfit": "leaving", "time up": "done", "die": "dead"},
    "paused": {"resume": "running", "time up": "done", "die": "dead"},
    "leaving": {"time up": "failed", "die": "dead"},
    "done": {},
    "failed": {},
    "dead": {},
}
LISTENING: set[State] = {"standby", "waiting", "running", "paused"}
SPEAKING: set[State] = {"waiting", "running"}
