"""What a method promises that only penalises disagreement."""

import re

import numpy as np
from scipy import optimize

from support import PENALISED

from .answers import UnverifiedError
from .estimates import PATIENCE
from .scene import Promise


def applies(scene):
    """After an event the rounds stop, like any others."""
    return scene.algorithm in PENALISED and "events" not in scene.scenario


def _penalised_minimiser(scene):
    """The sum is convex, so a root of its gradient is the minimiser."""
    costs, alpha, optimum = scene.truth.costs, scene.fleet.gains["alpha"], scene.optimum
    links = np.zeros((len(costs), len(costs)))
    for a, b, weight in scene.fleet.stages[0].union.arcs:
        links[int(a), int(b)] = weight
    degree = links.sum(axis=1)
    links /= np.maximum.outer(degree, degree) + links
    laplacian = np.diag(links.sum(axis=1)) - links

    def slope(flat):
        shift = flat.reshape(optimum.shape)
        own = [cost.gradient(x, 0.0) for cost, x in zip(costs, optimum + shift, strict=True)]
        return (alpha * np.array(own) + laplacian @ shift).ravel()

    def jacobian(flat):
        h = scene.tolerance + 1e-6 * np.abs(optimum).max()
        changes = [slope(flat + e) - slope(flat - e) for e in h * np.eye(len(flat))]
        return np.transpose(changes) / (2 * h)

    found = optimize.root(slope, np.zeros(optimum.size), jac=jacobian, tol=1e-13)
    if np.abs(np.linalg.solve(jacobian(found.x), found.fun)).max() > scene.tolerance / 10:
        raise UnverifiedError(f"the penalised sum's gradient is {found.fun}")
    return optimum + found.x.reshape(optimum.shape)


class Limit(Promise):
    """It ends at the penalised sum's minimiser. The notes give the gap, and blame no step."""

    def __init__(self, scene):
        super().__init__(scene)
        self._limit = _penalised_minimiser(scene)
        self._distance, self._least, self._fell_at = np.inf, np.inf, 0.0

    def step(self):
        scene = self.scene
        self._distance = np.abs(scene.estimates - self._limit).max()
        if self._distance < self._least / 2:
            self._least, self._fell_at = self._distance, scene.time
        falls = scene.time < self._fell_at + PATIENCE * scene.iteration() + 30 * scene.news_time()
        scene.require(falls, "limit", lambda: f"the distance to it stays at {self._distance:.3g}")

    def is_kept(self):
        return self._distance < self.scene.tolerance / 2

    def end(self, result):
        scene, text = self.scene, result.describe()
        gap = np.abs(self._limit - scene.optimum).max()
        if gap > 2 * scene.tolerance:
            told = re.search(r"stops (\S+) short of the optimum", text)
            is_true = told and abs(float(told[1]) - gap) < 0.01 * gap + scene.tolerance / 5
            is_explained = "at its own limit" in text and "`step`" not in text
            scene.require(is_true and is_explained, "gap", lambda: f"it is {gap:.3g}, but {text}")
            scene.figures["stopped short"] = 1
