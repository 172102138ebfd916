"""One line in the log for each change in whom an agent hears, and for what it is waiting."""

from __future__ import annotations

from ...core.agents import Agents
from ...core.port import OTHER_VERSION
from ..runtime.loop_node import LoopNode

_PATIENCE = 3.0  # seconds that discovery may take without a word
_CAUSES = {
    "wrong_scenario": "runs another scenario; give every machine the same file",
    "wrong_version": OTHER_VERSION,
}


def log_links(node: LoopNode, agents: Agents) -> str:
    """Returns a warning for the diagnostics: what it is waiting for, or whom it refuses."""
    block = agents.block
    fleet, unheard, refused = block.fleet, block.peer[block.unheard()].tolist(), {}
    for peer, reason in agents.port(0).checker.refusals(agents.uptime).items():
        text = _CAUSES.get(reason, f"sends bad messages ({reason})")
        refused[peer] = f"{fleet.names[peer]} {text}" if reason else ""
        node.log_change(f"refusal {peer}", refused[peer], warn=True)
    if agents.time is not None:
        node.log_change("start", "the fleet's clock is running")
        names = ", ".join(fleet.names[k] for k in unheard)
        text = f"no link to {names}" if unheard else "every link works"
        node.log_change("links", text, warn=bool(unheard))
        return "; ".join(filter(None, refused.values()))
    reasons = [refused[k] for k in unheard if refused.get(k)]
    if silent := [k for k in unheard if not refused.get(k)]:
        names = ", ".join(fleet.names[k] for k in silent)
        topic = node.topic_of(fleet.ros_names[silent[0]], "state")
        reasons.append(f"no neighbour {names} is heard (listening on {topic})")
    waiting = f"waiting for the fleet: {'; '.join(reasons)}" if reasons else "waiting for the fleet"
    if node.uptime > _PATIENCE:
        node.log_change("start", waiting)
    return waiting
