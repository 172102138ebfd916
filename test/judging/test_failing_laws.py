"""What the verdict says of a control law that does not go to the optimum."""

import pytest

from distopt_ros import ControlLaw, register_algorithm, simulate
from support import CENTRES, quadratics


@register_algorithm("test_signed_consensus")
class Consensus(ControlLaw):
    GAINS = {"gain": {"type": "number"}}

    def derivative(self, t, me, neighbours):
        return {"x": self.gains["gain"] * sum(n.x - me.x for n in neighbours)}


@pytest.mark.parametrize(
    ("gain", "finding"), [(1, "the agents agree, but on a point"), (-0.1, "the error has grown")]
)
def test_more_time_is_not_advised(gain, finding):
    scenario = quadratics(CENTRES[:3], duration=4, rate=25)
    scenario["agents"]["a0"]["cost"]["weight"] = 20
    result = simulate(scenario, {"algorithm": {"type": "test_signed_consensus", "gain": gain}})
    assert finding in result.describe()
    assert "duration" not in result.describe()


def test_a_missed_deadline_is_said_once():
    algorithm = {"type": "fixed_time_zgs", "deadline": 0.02}
    result = simulate(quadratics(CENTRES[:3], duration=2), {"algorithm": algorithm})
    assert result.converged
    assert result.describe().count("was missed") == 1
