"""An operator, who reaches one pilot only."""

import numpy as np

from distopt_ros import ScenarioError
from distopt_ros.core.operating import Hold
from distopt_ros.preparation.orders import checked_order

from .draw_feedback import is_rightly_refused

_REPEAT = 2.0  # seconds after which a release is sent again, as `distopt release` would


class Operator:
    def __init__(self, scene, acts):
        self._scene, self.acts = scene, list(acts)
        self.held, self.turned_at, self.hearer = False, -np.inf, None  # the fleet's hold switch
        self.ordered_at = -np.inf

    def act(self):
        """Between two steps. An act waits until some pilot can hear it."""
        scene, crew = self._scene, self._scene.crew
        if self.acts and self.acts[0]["at"] <= scene.time:
            ready = [k for k in np.flatnonzero(crew.steady) if self._is_up_to_date(k)]
            if ready:
                act = self.acts.pop(0)
                k = min(ready, key=lambda k: (k - act["to"]) % scene.truth.size)
                self._order(k, act["order"]) if "order" in act else self._turn(k, act["held"])
            elif scene.time > self.acts[0]["at"] + 5:
                self.acts.pop(0)
        elif not self.held and -np.inf < self.turned_at < scene.time - _REPEAT:
            for k in np.flatnonzero(crew.steady):
                if crew.pilots[k].held:
                    scene.figures["releases that had to be repeated"] = 1
                    self._turn(k, False)

    def _is_up_to_date(self, k):
        scene = self._scene
        is_due = scene.truth.events and scene.truth.events[0]["at"] < scene.time + scene.tick + 1e-6
        has_order = scene.crew.pilots[k].follower.book.order.terms == scene.truth.order
        return "held" in self.acts[0] or (has_order and not is_due)

    def _turn(self, k, held):
        scene = self._scene
        scene.run.agents.instruct(k, scene.run.floor.clock(k), Hold(held, of_fleet=True))
        self.held, self.turned_at, self.hearer = held, scene.time, k
        scene.figures["holds of the fleet"] = 1

    def _order(self, k, changes):
        scene, book = self._scene, self._scene.crew.pilots[k].follower.book
        try:
            checked = checked_order(scene.fleet, book.order, changes, scene.time)
        except ScenarioError as error:
            if is_rightly_refused(scene.scenario, str(error)):
                return
            fits = scene.crew.formation.surely_fits(
                scene.truth.order | changes, scene.truth.regular.sum()
            )
            scene.require("fits nowhere" in str(error) and not fits, "refused", error.__str__)
            scene.figures["orders refused, as they fit nowhere"] = 1
            return
        scene.run.agents.give_order(k, checked, f"order at {scene.time}")
        scene.truth.events.insert(0, {"at": scene.time, "order": changes, "to": k})
        self.ordered_at = scene.time
        scene.figures["orders to one pilot"] = 1
