"""When simulated time counts as paused, and how an agent tells an operator's client so."""

PAUSE = 0.5  # seconds for which /clock has stood still
CLOCK_STANDS = "simulated time stands still"  # the `hold_reason` from then on
