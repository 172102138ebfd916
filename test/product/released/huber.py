# huber.py
import numpy as np

from distopt_ros import Cost, register_cost


@register_cost("pseudo_huber")
class PseudoHuber(Cost):
    def __init__(self, center):
        self.center = np.array(center, float)
        self.dimension = len(self.center)

    def value(self, x):
        return np.hypot(1, x - self.center).sum()

    def gradient(self, x):
        return (x - self.center) / np.hypot(1, x - self.center)

    def hessian(self, x):
        return np.diag(np.hypot(1, x - self.center) ** -3)
