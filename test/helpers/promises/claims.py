"""What the manual promises of `settled`, `error` and `members`."""

import numpy as np

from .answers import nearest_between
from .estimates import PATIENCE
from .scenarios import IN_ROUNDS
from .scene import Promise

WELL_WITHIN = (
    20  # times the lag, from which a `tolerance` must bring a claim while an optimum moves
)


def is_unclaimed(scene, ends):
    """Of a tie between two `ends`. docs/problems.md promises a claim only for one kind."""
    return scene.algorithm != "tree_newton" or len(ends[0]) > 1


class Claims(Promise):
    """Once news has had its time, no claim is false. A true one comes."""

    def __init__(self, scene):
        super().__init__(scene)
        self._wrong_at, self._optimum = 0.0, scene.optimum
        self._right_at = np.zeros(scene.truth.size)
        self._good_since, self._claimed, self._lag = 0.0, np.zeros(scene.truth.size, bool), 0.0

    def step(self):
        scene, claims = self.scene, self.scene.run.block.claims
        if scene.algorithm in IN_ROUNDS:
            scene.require(not claims.settled.any(), "false claim", lambda: "a method in rounds")
            return
        wrong = scene.errors > scene.tolerance + scene.slack
        self._right_at[~wrong] = scene.time
        if scene.claims_are_due():
            self._check(claims, wrong)
        self._await(claims)

    def _check(self, claims, wrong):
        scene, truth = self.scene, self.scene.truth
        if truth.moves:  # its motion is a change, too
            wrong = self._right_at < scene.time - scene.news_time()
        else:
            errors = scene.errors.copy()
            for rows, ends in truth.ties:  # `error` is to any optimum, and `settled` to one for all
                own = scene.estimates[rows]
                errors[rows] = np.abs(own - nearest_between(*ends, own)).max(axis=1)
            short = errors > claims.error + scene.slack + scene.tolerance / 50
            scene.require(not short.any(), "error", lambda: f"{claims.error} for {errors}")
        false = claims.settled & wrong
        scene.require(not false.any(), "false claim", lambda: f"the errors are {scene.errors}")
        counts = (claims.members == truth.members) | ~truth.running
        if scene.time < scene.news_time():
            counts |= claims.members == 0
        scene.require(counts.all(), "members", lambda: f"{claims.members} for {truth.members}")

    def _await(self, claims):
        scene, truth = self.scene, self.scene.truth
        good = scene.error <= scene.tolerance / 2  # a bound needs some room
        if scene.right and not (truth.moves or scene.changed_at == scene.time):
            self._count_claims(claims)
            stuck = (
                scene.time > self._wrong_at + PATIENCE * scene.iteration() + 15 * scene.news_time()
            )
            scene.require(self._claimed.all() or not stuck, "no claim", lambda: claims.error)
        else:
            self._wrong_at, self._claimed[:] = scene.time, self._claimed & truth.moves
        if truth.moves:
            self._lag = max(scene.error, self._lag * 0.995, self._motion())
            good = self._lag * WELL_WITHIN < scene.tolerance and not self._rides_on_a_tip()
        if not good or scene.changed_at == scene.time:
            self._good_since = scene.time
            self._claimed &= not truth.moves
            return
        if truth.moves:
            self._count_claims(claims)
        quadratic = all(cost.type == "quadratic" for cost in truth.costs) and not truth.allocates
        waited = scene.time - self._good_since
        late = waited > (3 if quadratic else 15) * scene.news_time() and not self._claimed.all()
        scene.require(not late, "no claim", lambda: f"{claims.error} for {scene.errors}")

    def _count_claims(self, claims):
        truth = self.scene.truth
        self._claimed |= (claims.settled & (claims.members == truth.members)) | ~truth.running
        for group in truth.groups:
            self._claimed[group.rows] |= not truth.can_meet(group)
        for rows, ends in truth.ties:
            self._claimed[rows] |= is_unclaimed(self.scene, ends)

    def _rides_on_a_tip(self):
        """Of a `distance` cost whose centre moves; docs/moving.md promises no claim then."""
        scene, costs = self.scene, self.scene.truth.costs
        for k in (k for k in scene.rows if costs[k].type == "distance"):
            tip, later = (costs[k].centre(scene.truth.time + ahead) for ahead in (0, 1))
            if (tip != later).any() and np.abs(scene.optimum[k] - tip).max() <= scene.slack:
                return True
        return False

    def _motion(self):
        """How far the optimum moves while news crosses the group."""
        scene, before = self.scene, self._optimum
        self._optimum, rate = scene.optimum, scene.rate
        step = np.nanmax(np.abs(scene.optimum - before), initial=0.0) * (not scene.events)
        return step * rate * (scene.diameter() + 1) * scene.hop()

    def is_kept(self):
        scene = self.scene
        hopeless = scene.truth.moves and self._good_since == scene.time
        return scene.algorithm in IN_ROUNDS or hopeless or self._claimed.all()
