"""How far a base drives without its agent, and what the watchdog that stops it costs."""

import math
import os
import signal
import time
from collections.abc import Iterator

from fleets import cpu_seconds, domain, megabytes
from wifi import Change, hosted

from real_time_floor import RealTimeFloor, children_of, far_to_go
from ros_bases import Driver
from ros_hosts import NoHostsError

_ROBOTS = 4


def _stop(number: signal.Signals) -> str:
    with domain() as bench:
        floor, run = RealTimeFloor(bench, Driver()), bench.start_agents(far_to_go())
        base, agent = floor.base, run.child("agent")
        floor.until(lambda: base.speeds[0] > 0.49)
        (child,) = children_of(agent)
        used, began = cpu_seconds([child]), time.monotonic()
        floor.run(5)
        share = (cpu_seconds([child]) - used) / (time.monotonic() - began)
        cost = f"{share:.1%} of a core, {megabytes(child):.0f} MB"
        place, speed, sent_at = base.pose[:2], base.speeds[0], time.monotonic()
        os.kill(agent, number)
        floor.until(lambda: not any(base.commands[-1][1:]))
        delay = time.monotonic() - sent_at
        way = math.dist(place, floor.until_stopped().base.pose[:2])
        return f"{number.name} at {speed:.2f} m/s: zero after {delay:.2f} s, {way:.2f} m; {cost}"


def watchdog() -> Iterator[str]:
    """The packets need root."""
    for number in (signal.SIGSTOP, signal.SIGKILL) * 3:
        yield _stop(number)
    try:
        for is_watched in (False, True):
            change = Change.draw(_ROBOTS, 0, "fixed_time_zgs")
            change.scenario["robots"]["watchdog"] = is_watched
            packets = hosted(change, with_server=False).at_rest
            yield f"watchdog {is_watched}: {packets:.1f} packets a second from each of {_ROBOTS}"
    except NoHostsError as error:
        yield str(error)
