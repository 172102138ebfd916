"""The packets that DDS sends of its own accord, which the simulated radio does not carry."""

from ..fleet.settings import Fleet

_PERIOD = 3.0  # seconds, in Fast DDS


def announcements(fleet: Fleet) -> float:
    """A second, from one agent's machine. Each process there announces itself to the subnet, and
    to each process elsewhere. A robot is taken to have one process beside its agent and its
    watchdog."""
    watchdogs = sum(robot.watchdog for robot in fleet.robots or [])
    processes = (2 if fleet.robots else 1) + watchdogs / fleet.size
    return processes * (1 + processes * (fleet.size - 1)) / _PERIOD
