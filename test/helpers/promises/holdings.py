"""What each group must have of a cap, by the manual's rules. Where those leave it open, because
shares were changing hands, the group is taken at its word."""

import numpy as np

_LOSSES = {"kill", "pause", "cut", "leave"}


class Holdings:
    def __init__(self, scene):
        self._scene, truth = scene, scene.truth
        self._regulars = set(np.flatnonzero(truth.regular).tolist())
        self._has_run, self._restarted = set(self._regulars), set()
        self._doubted = set()  # regulars that left while others were silent
        self._witnesses = {}  # for each agent that has left: those that surely know of it
        self._voters = set()  # regulars that were in a whole group, and have not restarted since
        self.admitted = set()  # that surely may hold a share
        self._groups, self._due = [], {}  # at the last step; the budgets that the rules give
        self._shares, self._cap, self.is_whole = None, truth.cap(), False

    def look(self):
        """The scene is still `at_rest` if it was at the last step."""
        scene, truth = self._scene, self._scene.truth
        if scene.at_rest:
            self._note_rest()
        if scene.events or truth.moves or truth.follows_a_file:
            self._due = {}
        for event in scene.events:
            self._note(event, is_clean=scene.at_rest and len(scene.events) == 1)
        if scene.events or not self._groups:
            self.is_whole = self._is_whole()
        self._groups, self._cap = [group.rows for group in truth.groups], truth.cap()
        self._budgets = scene.column("budget")
        self._amounts = scene.estimates.copy()

    def _note_rest(self):
        self._shares = np.zeros(self._amounts.shape)
        for rows in self._groups:
            spare = self._budget(rows) - self._amounts[rows].sum(axis=0)
            self._shares[rows] = self._amounts[rows] + spare / len(rows)
            for witnesses in self._witnesses.values():
                witnesses.update(rows if witnesses & set(rows) else ())
            if tuple(rows) in self._due and not self.is_whole:
                self._scene.figures["caps with a reserve that the judge has worked out"] = 1
            if self.is_whole:
                self.admitted |= set(rows)
                self._voters, self._restarted = self._regulars & set(rows), set()

    def _note(self, event, is_clean):
        scene, truth = self._scene, self._scene.truth
        if is_clean:
            self._work_out_budgets(event)
        for kind in {"start", "kill", "leave"} & event.keys():
            k = truth.names.index(event[kind])
            self._voters.discard(k)
            self.admitted.discard(k)
            for witnesses in self._witnesses.values():
                witnesses.discard(k)
            if kind == "start":
                self._has_run.add(k)
                self._restarted |= {k} & self._regulars
                self._witnesses.pop(k, None)
            if kind == "leave" and not self.is_whole:
                self._doubted |= {k} & self._regulars
            if kind == "leave" and is_clean and (hearers := self._hearers(k)):
                self._witnesses[k] = hearers
                scene.figures["clean leaves at rest"] = 1

    def _hearers(self, k):
        """Of its farewell, for sure."""
        scene, truth = self._scene, self._scene.truth
        network = scene.fleet.network
        if network.loss or truth.dwell or not any(k in rows for rows in self._groups):
            return set()
        if truth.events and truth.events[0]["at"] < scene.time + scene.news_time():
            return set()
        return {other for other in truth.neighbours(k) if truth.running[other]}

    def _work_out_budgets(self, event):
        """After one event at rest."""
        truth = self._scene.truth
        if not ({"cap", "agent"} | _LOSSES) & event.keys() or truth.follows_a_file or truth.moves:
            return
        if (self._shares < 0).any() or (truth.boxes[:, :, 0] < 0).any():
            return
        for rows in (group.rows for group in truth.groups):
            held, change = self._shares[rows].sum(axis=0), truth.cap() - self._cap
            if "leave" in event:
                k = truth.names.index(event["leave"])
                if not (hearers := self._hearers(k)) or not hearers <= set(rows):
                    continue
                held = held + self._shares[k]
            if (change > 0).any() and truth.has_left[list(self._has_run - set(rows))].all():
                continue  # it is whole if it has heard their farewells
            if 2 * len(self._regulars & set(rows)) <= len(self._regulars):
                change = np.minimum(change, 0.0)
            elif (change > 0).any() and 2 * len(self._voters & set(rows)) <= len(self._regulars):
                continue
            if "cap" not in event or not self._had_other_caps(event):
                self._due[tuple(rows)] = held + change

    def _had_other_caps(self, event):
        """A group may take back a fall that it gave up, or have missed a rise."""
        scenario = self._scene.scenario
        earlier = (each for each in scenario["events"] if each["at"] < event["at"])
        return isinstance(scenario["cap"], dict) or any("cap" in each for each in earlier)

    def _is_whole(self):
        truth = self._scene.truth
        running = set(np.flatnonzero(truth.running).tolist())
        is_known = all(self._witnesses.get(k, set()) & running for k in self._has_run - running)
        unsure = self._restarted | (self._doubted - running)
        remembers = len(running) == truth.size or 2 * len(unsure) <= len(self._regulars)
        return len(truth.groups) == 1 and is_known and remembers

    def _budget(self, rows):
        if self.is_whole and not self._scene.fleet.network.capacity:
            return self._cap
        return self._due.get(tuple(rows), np.minimum(self._budgets[rows].min(axis=0), self._cap))

    def budget_of(self, group):
        return self._budget(group.rows)

    def may_wait(self, group):
        """Whether the manual lets it say that no share can be granted."""
        rows = set(group.rows)
        is_majority = 2 * len(rows & self._regulars) > len(self._regulars)
        return not (
            self.is_whole or rows <= self.admitted or (is_majority and rows & self.admitted)
        )
