# saturated.py
import numpy as np

from distopt_ros import ZgsFlow, register_algorithm


@register_algorithm("saturated_zgs")
class SaturatedZgs(ZgsFlow):
    GAINS = {"gain": {"type": "number", "exclusiveMinimum": 0}}  # JSON Schema

    def coupling(self, gap):
        return self.gains.get("gain", 10) * np.tanh(gap)
