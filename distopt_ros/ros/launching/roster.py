"""Which processes start again, and when a run is over. Every launcher goes by these rules."""

import signal
from dataclasses import replace

from .plan import ProcessPlan

_RESPAWN_DELAY = 2.0  # seconds
_BAD_INPUT = 2  # an exit status that a new start would not change
WORLD_WAS_RESET = 75  # the exit status that has the launcher end the fleet, and start it anew
WORLD_IS_UNFIT = 78  # the one that has it end the run


class Roster:
    def __init__(self, plans: list[ProcessPlan], respawn: bool, ends_with_monitor: bool) -> None:
        self._left = [plan.executable for plan in plans]  # running, or due to start again
        self._respawn, self._has_agents = respawn, "agent" in self._left
        self._ends_with_monitor = ends_with_monitor or not self._has_agents
        self._failed, self.over = False, not plans
        self.begins_again = False  # once it is over

    def exited(self, plan: ProcessPlan, status: int) -> tuple[float, ProcessPlan] | None:
        """Returns how long to wait and what to start then, unless the process stays down."""
        if status in (WORLD_WAS_RESET, WORLD_IS_UNFIT):
            self.over, self.begins_again = True, status == WORLD_WAS_RESET
            return None
        scripted = plan.mortal and status == -signal.SIGKILL
        if scripted and plan.downtimes:
            return plan.restarted()
        crashed = not scripted and status not in (0, _BAD_INPUT)
        if crashed and self._respawn and plan.executable != "monitor":
            return _RESPAWN_DELAY, replace(plan, delay=0.0)
        self._left.remove(plan.executable)
        self._failed |= status > 0
        if plan.executable == "monitor" and status >= 0:  # one that was killed stops nobody
            self.over |= self._ends_with_monitor
        if self._has_agents and "agent" not in self._left:  # the monitor may still have to judge
            self.over |= self._failed or "monitor" not in self._left
        self.over |= not self._left
        return None
