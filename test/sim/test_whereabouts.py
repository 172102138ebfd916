"""Samples of the fleet trials with wrong headings and carried robots."""

import pytest
from fleet_trials import CARRIED, judged

from support import long

pytestmark = pytest.mark.slow

# A step of 13 takes the next angle, with another model, and at every other step another layout.
HEADINGS = [13 * step % 240 for step in range(12)]


@pytest.mark.parametrize("seed", HEADINGS, ids=lambda seed: f"{30 * (seed % 12)} degrees")
def test_a_robot_with_a_wrong_heading_says_so_and_touches_nothing(seed):
    assert judged("headings", seed)[1] == []


@pytest.mark.parametrize("seed", [*range(len(CARRIED)), *map(long, range(len(CARRIED), 50))])
def test_nobody_touches_a_robot_that_was_carried(seed):
    assert judged("carried", seed)[1] == []
