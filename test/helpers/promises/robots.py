"""What the manual promises of robots, judged by the true poses of their bases."""

import numpy as np

from .bounds import is_connected
from .room import Room
from .scenarios import IN_ROUNDS
from .scene import Promise

PATIENCE = 200.0  # seconds from the last change until every robot is at its place
BLOCKED = 15.0  # seconds for which robots that cannot arrive are watched
_WIDE = 6  # radii, from which a gap must let every robot through
_PASSING = 0.1  # metres that a gap needs beyond a robot and its margins
_TRAVELLING = 0.1  # metres from a place that travels, within which a robot says `arrived`
_TO_SPARE = 0.15  # metres of `range`, with which a formation must be reached


class Robots(Promise):
    """No two touch, commands keep to the limits, those that must stand do, and the rest arrive,
    and then say `done`."""

    def __init__(self, scene):
        super().__init__(scene)
        self._crew, self._of = scene.crew, scene.crew.of
        self._touching = np.add.outer(self._of["radius"], self._of["radius"])
        np.fill_diagonal(self._touching, -np.inf)
        self._gap, self._free_at = np.inf, np.zeros(scene.truth.size)
        self._arrived_at, self._excuse, self._looks_at = None, "", 0.0
        self._sought_at = 0.0
        self._patience = {}  # by the time of the last change

    def step(self):
        scene, crew, of = self.scene, self._crew, self._of
        gaps = np.abs(crew.points[:, None] - crew.points) - self._touching
        self._gap = min(self._gap, gaps.min())
        scene.require(self._gap > 0, "contact", lambda: f"{np.argwhere(gaps <= 0)[0]} touch")
        self._stands = self._must_stand()
        self._free_at[~self._stands] = scene.time
        braking = of["latency"] + of["command_timeout"] + of["max_speed"] / of["max_acceleration"]
        braking += of["command_timeout"] * (of["watchdog"] & (of["drive"] == "goal"))
        rolls = crew.moved_at > np.where(crew.forbidden, 0.0, self._free_at + braking + 0.3)
        scene.require(not rolls.any(), "stop", lambda: f"robots {np.flatnonzero(rolls)} move")
        is_to_come = scene.operator.acts or scene.fate.is_pending
        if is_to_come or not (scene.is_quiet() or scene.is_restless()):
            self._arrived_at, self._excuse = None, ""
        elif scene.time >= self._looks_at or self._arrived_at is not None:
            self._looks_at = scene.time + 0.3
            self._watch_arrival()

    def _abandoned(self):
        """Without an agent or a watchdog, a navigation stack goes on to its last goal."""
        of, truth = self._of, self.scene.truth
        return ~truth.running & ((of["drive"] == "cmd_vel") | of["watchdog"] | truth.has_left)

    def _must_stand(self):
        scene, truth, stands = self.scene, self.scene.truth, self._abandoned()
        if scene.time > scene.changed_at + scene.news_time():
            awaited = truth.regular & ~scene.fate.retired
            for group in truth.groups:
                if awaited[group.rows].sum() < awaited.sum():
                    stands[group.rows] = self._of["on_loss"][group.rows] == "hold"
        return stands | self._crew.forbidden | self._crew.held | scene.fate.stands

    def _find_excuse(self, places):
        """Why the manual lets robots stay away from their places, if it does."""
        scene, crew, truth = self.scene, self._crew, self.scene.truth
        stands, reach = ~truth.running | self._stands, scene.fleet.network.range
        spots, order = np.where(stands, crew.points, places), truth.order
        if scene.algorithm in IN_ROUNDS and "events" in scene.scenario:
            return "rounds have stopped"
        if not crew.knows_order:
            return "the order has died with all that heard it"
        if any(crew.forgotten & [bool(pilot and pilot.locator.doubt) for pilot in crew.pilots]):
            return "nobody remembers a robot that was down for long, so it may have been carried"
        is_unclear = (self._of["odometry"] == "auto") & crew.unwitnessed
        unheard = ((self._of["odometry"] == "first") | is_unclear) & ~truth.running
        if unheard.any() and any(p and "nobody has told it where" in p.reason for p in crew.pilots):
            return "a restarted agent cannot locate a silent robot, and says so"
        if self._is_a_place_taken(spots, stands):
            return "a place is taken"
        if crew.moves(order) and crew.in_crowd(order).any():
            return "a crowd travels"
        if order["speed"] and (self._stands & truth.running).any():
            return "the formation waits for a robot that holds"
        if crew.room and (excuse := self._excuse_of_the_room(stands)):
            return excuse
        all_stand = scene.time > crew.moved_at.max() + 5
        if all_stand and any(self._is_walled_in(k, places[k]) for k in scene.rows):
            return "robots wall in one that a navigation stack drives, and it says so"
        if all_stand and any(self._is_shut_out(k, places[k]) for k in scene.rows):
            return "robots that navigation stacks drive leave another no way, and it says so"
        if all_stand and any(map(self._is_wedged, scene.rows)):
            return "a robot has no room to confirm its heading, and says so"
        is_told = any(pilot and pilot.navigator.blocked for pilot in crew.pilots)
        if reach and is_told and not is_connected(scene, spots, reach - _TO_SPARE):
            return "the formation is out of range, and a robot says that it is stuck"
        return ""

    def _is_wedged(self, k):
        """By a wall or a robot that must stand, which it would touch if it went the wrong way."""
        crew, of = self._crew, self._of
        if "confirm its heading" not in crew.pilots[k].hindrance:
            return False
        is_fixed = ~self.scene.truth.running | self._stands | (of["drive"] == "goal")
        gap = (np.abs(crew.points - crew.points[k]) - self._touching[k])[is_fixed].min(initial=9)
        if crew.room:
            gap = min(gap, crew.room.clearance(crew.points)[k] - of["radius"][k])
        return gap < of["margin"].max() + _PASSING

    def _is_walled_in(self, k, place):
        """By gaps of under four radii."""
        crew, radii = self._crew, self._of["radius"]
        if self._of["drive"][k] != "goal" or not crew.pilots[k].obstruction:
            return False
        others = np.delete(crew.points, k), np.delete(radii, k)
        return (crew.room or Room({})).separates(crew.points[k], place, 2 * radii[k], *others)

    def _is_shut_out(self, k, place):
        """By the bodies of those that never step aside, which leave no gap that it must pass."""
        crew, of, solid = self._crew, self._of, self._of["drive"] == "goal"
        if solid[k] or not solid.any() or not crew.pilots[k].navigator.blocked:
            return False
        clearance = of["radius"][k] + of["margin"].max() + _PASSING / 2
        bodies = crew.points[solid], of["radius"][solid]
        return (crew.room or Room({})).separates(crew.points[k], place, clearance, *bodies)

    def _is_a_place_taken(self, spots, stands):
        scene, crew, order = self.scene, self._crew, self.scene.truth.order
        room = np.abs(spots[:, None] - spots) - self._touching
        for rows in (group.rows for group in scene.truth.groups):
            room[np.ix_(rows, rows)] += np.where(stands[rows], 0.0, np.inf)  # they were drawn apart
        wanted = 0.25 + np.where(crew.in_crowd(order), crew.allowed(order), 0.0)
        return (room[~stands] < wanted[~stands, None] + 0.5 * crew.moves(order)).any()

    def _excuse_of_the_room(self, stands):
        crew, radii = self._crew, self._of["radius"]
        if crew.room.gap < _WIDE * radii.max():
            return "a gap is narrow"
        if (crew.room.clearance(crew.points) - radii < _WIDE * radii.max())[stands].any():
            return "a body narrows a gap"
        plans = [crew.pilots[k].follower.assignment for k in self.scene.rows]
        size = max([len(plans), *(plan.size for plan in plans if plan)])
        fits = crew.formation.surely_fits(self.scene.truth.order, size)
        return "" if fits else "the formation hardly fits"

    def _watch_arrival(self):
        scene, crew, order = self.scene, self._crew, self.scene.truth.order
        changed_at = scene.event_at if scene.is_restless() else scene.changed_at
        places = crew.places(order)
        began = max(changed_at, scene.operator.turned_at, scene.fate.ended_at)
        self._away = np.abs(crew.points - places)
        late = (self._away > crew.allowed(order)) & ~self._stands
        still = crew.moves(order) or scene.time > crew.moved_at.max() + 1
        is_there = still and not late.any()
        if is_there and self._is_done():
            self._arrived_at = self._arrived_at or crew.moved_at.max()
            return
        self._arrived_at = None
        self._excuse = self._find_excuse(places) if scene.time > began + BLOCKED else ""
        if began not in self._patience:
            self._patience[began] = max(PATIENCE, self._time_in_convoy(order, places))
        if not (scene.right or order["goto"] or scene.truth.moves):
            self._sought_at = scene.time  # the agreed point; `Answers` sets the time for that
        known_at = max(began, self._sought_at)
        overdue = scene.time > known_at + self._patience[began] + 10 * scene.news_time()
        scene.require(
            self._excuse or not overdue,
            "no done" if is_there else "arrival",
            lambda: f"{self._away.round(2)} m to go: {self._why()}",
        )

    def _time_in_convoy(self, order, places):
        """A tight formation crawls, and may have to turn half round."""
        if not order["speed"]:
            return 0.0
        formation, size = self._crew.formation, self.scene.truth.size
        way = np.nanmax(np.abs(self._crew.points - places), initial=0.0)
        way += np.pi * np.abs(formation.offsets(order, size)).max()
        return way / formation.convoy_speed(order, size)

    def _is_done(self):
        """Or else, whether the robots cannot know that they are."""
        scene, truth = self.scene, self.scene.truth
        if any(self._crew.lacks_places(truth.order, k, 1) for k in scene.rows):
            scene.figures["no `done`, as a place lies under a dead robot"] = 1
            return scene.time > scene.changed_at + BLOCKED
        must_stand = self._stands & (truth.running | truth.locating)
        if must_stand.any() or all(self._crew.pilots[k].done for k in scene.rows):
            return True
        if truth.moves and not truth.order["goto"] and scene.time > scene.changed_at + BLOCKED:
            scene.figures["no `done`, as the agents' own costs move"] = 1
            return True
        trails = self._away[self._of["drive"] == "goal"] > _TRAVELLING
        if self._crew.moves(truth.order) and trails.any():
            scene.figures["no `done`, as a navigation stack trails a place that travels"] = 1
            return True
        return False

    def _why(self):
        return [pilot and (pilot.reason or pilot.hindrance) for pilot in self._crew.pilots]

    def is_kept(self):
        return self._arrived_at is not None or bool(self._excuse)

    def end(self, result):
        scene, summary, of = self.scene, result.summary, self._of
        scene.figures["least gap"] = self._gap
        if self._arrived_at is not None:
            scene.figures["seconds to arrive"] = max(self._arrived_at - scene.changed_at, 0.0)
        elif self._excuse:
            scene.figures[f"no arrival is asked for, as {self._excuse}"] = 1
        told = abs(summary["min_gap"] - self._gap) < 1e-9 or summary["min_gap"] < self._gap
        scene.require(told and not summary["contact"], "summary", result.describe)
        self._check_arrived(result)
        for k, base in enumerate(scene.run.floor.bases):
            if hasattr(base, "base") and base.base.commands:
                _, forward, sideways, turn = np.array(base.base.commands).T
                share = np.hypot(forward, sideways).max() / of["max_speed"][k]
                share = max(share, np.abs(turn).max() / of["max_turn_rate"][k])
                scene.require(share <= 1 + 1e-9, "limits", lambda s=share: f"{s:.3g} of a limit")

    def _is_displaced(self, order, summary):
        """Whether a spare robot may owe that to a dead one. If it surely does, it is not there."""
        scene, crew, k = self.scene, self._crew, self.scene.rows[0]
        wanted = min(len(scene.rows), len(crew.all_places(order, k)))
        if self._arrived_at is not None and crew.open_places(order, k, -1) < wanted:
            scene.require(not summary["arrived"], "summary", lambda: "a robot has no place")
        return crew.open_places(order, k, 1) < wanted

    def _check_arrived(self, result):
        scene, crew, of, summary = self.scene, self._crew, self._of, result.summary
        order = scene.truth.order
        if crew.in_crowd(order).any() or scene.unclear or not crew.knows_order:
            return
        tolerance = of["goal_tolerance"] * np.where(of["drive"] == "goal", 2, 1)
        allowed = np.maximum(0.1, tolerance + 0.05)
        worst = (np.abs(crew.points - crew.places(order)) - allowed)[scene.rows].max(initial=-1.0)
        if len(scene.rows) and all(map(crew.is_spare, scene.rows)):  # bodies block every place
            scene.require(not summary["arrived"], "summary", result.describe)
            return
        if any(map(crew.is_spare, scene.rows)) and self._is_displaced(order, summary):
            return
        unsure = any("not located" in note for note in summary["notes"])
        if not (unsure or (crew.room and abs(worst) < 0.02)):
            scene.require(summary["arrived"] == (worst <= 0), "summary", result.describe)
