"""One line in the log for each change in whom an agent hears, and for what it is waiting."""

from __future__ import annotations

from ...agents import Block
from ..runtime.loop_node import LoopNode
from .state_reader import StateReader

_PATIENCE = 3.0  # seconds that discovery may take without a word


def log_links(node: LoopNode, block: Block, reader: StateReader, started: bool) -> str:
    """Returns what it is waiting for before the start, if anything."""
    fleet, unheard = block.fleet, block.peer[block.unheard()].tolist()
    for peer, reason in reader.refusals().items():
        causes = {"wrong_scenario": "runs another scenario; give every machine the same file"}
        text = causes.get(reason, f"sends bad messages ({reason})")
        node.log_change(f"refusal {peer}", f"{fleet.names[peer]} {text}" * bool(reason), warn=True)
    names = ", ".join(fleet.names[k] for k in unheard)
    if started:
        node.log_change("start", "the fleet's clock is running")
        text = f"no link to {names}" if unheard else "every link works"
        node.log_change("links", text, warn=bool(unheard))
        return ""
    waiting = "waiting for the fleet"
    if unheard:
        topic = node.topic_of(fleet.ros_names[unheard[0]], "state")
        waiting += f": no neighbour {names} is heard, as on {topic}"
    if node.uptime > _PATIENCE:
        node.log_change("start", waiting)
    return waiting
