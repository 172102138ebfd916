"""Where a run is on the network: its domain, and how far discovery reaches."""

from __future__ import annotations

import os
import re
import socket
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ...common.errors import ScenarioError, unknown

_REACHES = "localhost", "subnet"
_SERVER, _PEERS = "ROS_DISCOVERY_SERVER", "ROS_STATIC_PEERS"
_RANGE, _CYCLONE_SETTINGS = "ROS_AUTOMATIC_DISCOVERY_RANGE", "CYCLONEDDS_URI"
_PROFILES = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_PROFILES_HERE = "DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"
# For each middleware that can be kept on one machine, the variables that can lead it to others.
_WAYS_OUT = {
    "fastrtps": (_SERVER, _PEERS, "ROS2_EASY_MODE", "FASTDDS_ENVIRONMENT_FILE", *_PROFILES),
    "cyclonedds": (_PEERS, _CYCLONE_SETTINGS),
}
# Without multicast, Cyclone DDS on Humble finds room for only ten processes on a machine.
_CYCLONE_ROOM = "<Discovery><MaxAutoParticipantIndex>60</MaxAutoParticipantIndex></Discovery>"
_CYCLONE_LOOPBACK = (
    '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast></General>,"
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    '<Peers><Peer address="127.0.0.1"/></Peers></Discovery>'
)


def _middleware(variables: Mapping[str, str]) -> str:
    """Its short name, such as `fastrtps` for `rmw_fastrtps_cpp`."""
    name = variables.get("RMW_IMPLEMENTATION") or "fastrtps"
    return name.removeprefix("rmw_").partition("_")[0]


def server_of(variables: Mapping[str, str]) -> str:
    """The address of the discovery server, if there is one. Only Fast DDS knows of such."""
    return variables.get(_SERVER, "").strip() if _middleware(variables) == "fastrtps" else ""


def whole_graph(variables: Mapping[str, str]) -> dict[str, str]:
    """A server tells a mere client only of the topics that it uses. Our nodes also look for others:
    an agent for robots that are not in its file, and a command for the agents."""
    return {"ROS_SUPER_CLIENT": "TRUE"} if server_of(variables) else {}


def _ways_out(variables: Mapping[str, str]) -> tuple[str, ...]:
    """The user's settings that may lead to other machines, whatever the range of discovery."""
    middleware = _middleware(variables)
    if middleware not in _WAYS_OUT:
        return (variables["RMW_IMPLEMENTATION"],)
    names = [name for name in _WAYS_OUT[middleware] if variables.get(name, "").strip()]
    if middleware == "fastrtps" and variables.get("SKIP_DEFAULT_XML_FILE") != "1":
        names += [name for name in _PROFILES_HERE if Path(name).exists()]
    return tuple(names)


def _check_confinable(variables: Mapping[str, str]) -> None:
    if _middleware(variables) not in _WAYS_OUT:
        raise ScenarioError(
            f"{variables['RMW_IMPLEMENTATION']} cannot be kept on this machine, so real robots "
            "elsewhere could get its commands; set RMW_IMPLEMENTATION=rmw_fastrtps_cpp, or allow "
            "that with the discovery `subnet`"
        )


def _is_kilted_or_later() -> bool:
    """Those warn of the only name for a profile that Jazzy knows. The wheels set no ROS_DISTRO."""
    from importlib.metadata import distributions

    majors = [int(each.version.partition(".")[0]) for each in distributions(name="rclpy")]
    return min(majors, default=0) >= 9


def confinement(variables: Mapping[str, str]) -> dict[str, str]:
    """What to lay over an environment, so that its processes talk to no other machine.

    ROS's range `LOCALHOST` does not do that: it still answers a machine that calls, as a robot with
    this one among its static peers does. So the middleware is bound to the loopback interface, and
    ROS is told to add nothing. Humble has no range, and its own switch binds in the same way."""
    _check_confinable(variables)
    overrides = {name: "" for names in _WAYS_OUT.values() for name in names if name in variables}
    profiles = _PROFILES[:1] if _is_kilted_or_later() else _PROFILES
    overrides |= dict.fromkeys(profiles, str(Path(__file__).with_name("fastdds.xml")))
    overrides |= {"SKIP_DEFAULT_XML_FILE": "1", "RMW_FASTRTPS_USE_QOS_FROM_XML": "0"}
    if variables.get("ROS_DISTRO") == "humble":
        return overrides | {"ROS_LOCALHOST_ONLY": "1", _CYCLONE_SETTINGS: _CYCLONE_ROOM}
    overrides |= {_RANGE: "SYSTEM_DEFAULT", "ROS_LOCALHOST_ONLY": ""}
    return overrides | {_CYCLONE_SETTINGS: f"{_CYCLONE_LOOPBACK},{_CYCLONE_ROOM}"}


@dataclass(frozen=True)
class Discovery:
    domain: int
    local: bool  # whether it leaves the subnet alone
    namespace: str = ""
    claim: socket.socket | None = None  # held for as long as the run lasts
    is_confined: bool = False  # whether it is bound to this machine, whatever the user has set

    @property
    def server(self) -> str:
        return "" if self.is_confined else server_of(os.environ)

    def environment(self) -> dict[str, str]:
        variables = {**os.environ, "ROS_DOMAIN_ID": str(self.domain)}
        if self.is_confined:
            return variables | confinement(variables)
        variables |= whole_graph(variables)
        if self.local:  # other middleware ignores this
            own = variables.get(_CYCLONE_SETTINGS)
            variables[_CYCLONE_SETTINGS] = f"{_CYCLONE_ROOM},{own}" if own else _CYCLONE_ROOM
        if variables.get("ROS_DISTRO") == "humble":
            return {**variables, "ROS_LOCALHOST_ONLY": str(int(self.local))}
        variables.pop("ROS_LOCALHOST_ONLY", None)
        return {**variables, _RANGE: "LOCALHOST" if self.local else "SUBNET"}

    def describe(self) -> str:
        text = f"running on ROS_DOMAIN_ID={self.domain} ({self._describe_reach()})"
        if self.namespace:
            text += f"; another run is there, so this one is under {self.namespace}"
        return text

    def _describe_reach(self) -> str:
        ways_out, middleware = _ways_out(os.environ), _middleware(os.environ)
        if self.is_confined:
            without = f", without {', '.join(ways_out)}" if ways_out else ""
            is_apart = ways_out or middleware == "cyclonedds"
            advice = "; other commands need `--discovery localhost`" if is_apart else ""
            return f"this machine only{without}{advice}"
        if self.server:
            return f"through the discovery server {self.server}"
        if middleware == "zenoh":
            return "through the Zenoh router: `ros2 run rmw_zenoh_cpp rmw_zenohd` must be running"
        reach = "this machine" if self.local else "the whole subnet"
        if ways_out:
            return f"{reach}, and any machine that {' or '.join(ways_out)} leads to"
        return f"{reach}, and any machine that calls it" if self.local else reach


def _as_the_user_has_it(variables: Mapping[str, str]) -> Discovery:
    """Cyclone DDS is not confined unasked: it would lose this machine's other nodes, such as a
    robot's drivers, unless they are bound to the loopback interface too."""
    looks_far = variables.get(_RANGE) in ("SUBNET", "SYSTEM_DEFAULT") or server_of(variables)
    local = variables.get("ROS_LOCALHOST_ONLY") == "1" or not looks_far
    is_plain_fast_dds = _middleware(variables) == "fastrtps" and not _ways_out(variables)
    return Discovery(0, local, is_confined=local and is_plain_fast_dds)


def choose_discovery(reach: str | None, self_contained: bool, simulated: bool = False) -> Discovery:
    """A self-contained run keeps out of others' way. One that is part of more must be findable,
    unless its robots are `simulated`: real ones of the same names would take their commands."""
    if reach not in (None, *_REACHES):
        raise ScenarioError(unknown("discovery", reach, _REACHES))
    variables = os.environ
    keeps_apart = simulated or (self_contained and _middleware(variables) in _WAYS_OUT)
    if reach == "subnet":
        found = Discovery(0, local=False)
    elif reach == "localhost" or keeps_apart:
        _check_confinable(variables)
        found = Discovery(0, local=True, is_confined=True)
    else:
        found = _as_the_user_has_it(variables)
    given = variables.get("ROS_DOMAIN_ID", "").strip()
    if given and not (given.isdecimal() and int(given) <= 232):
        raise ScenarioError(f"ROS_DOMAIN_ID is '{given}'; expected a number from 0 to 232")
    if not self_contained:
        return replace(found, domain=int(given or 0))
    return _on_a_free_domain(found, [int(given)] if given else _spare_domains())


def private_discovery() -> Discovery:
    """On this machine, and apart from the user's own nodes, whatever the environment says."""
    _check_confinable(os.environ)
    in_use = os.environ.get("ROS_DOMAIN_ID", "").strip()
    domains = [domain for domain in _spare_domains() if str(domain) != in_use]
    return _on_a_free_domain(Discovery(0, local=True, is_confined=True), domains)


def _spare_domains() -> list[int]:
    return [30 + (os.getpid() + k) % 70 for k in range(70)]


def _on_a_free_domain(found: Discovery, domains: list[int]) -> Discovery:
    for domain in domains:
        if lock := claim(f"domain/{domain}"):
            return replace(found, domain=domain, claim=lock)
    return replace(found, domain=domains[0], namespace=f"/run_{os.getpid()}")


def find_discovery(reach: str | None) -> Discovery:
    """Where a fleet runs: at the given server or domain, or else where `distopt run` has put it."""
    found = choose_discovery(reach, self_contained=False)
    if found.server or os.environ.get("ROS_DOMAIN_ID", "").strip():
        return found
    try:
        sockets = Path("/proc/net/unix").read_text(errors="replace")
    except OSError:
        return found
    domains = sorted(set(re.findall(r"@distopt_ros/domain/(\d+)", sockets)))
    if len(domains) > 1:
        raise ScenarioError(f"fleets run on the domains {', '.join(domains)}; set ROS_DOMAIN_ID")
    if not domains:
        return found
    if reach is None and _middleware(os.environ) in _WAYS_OUT:
        found = choose_discovery("localhost", self_contained=False)
    return replace(found, domain=int(domains[0]))


def claim(name: str) -> socket.socket | None:
    """An abstract socket name is a lock that needs no file and ends with its process."""
    lock = socket.socket(socket.AF_UNIX)
    try:
        lock.bind(f"\0distopt_ros/{name}")
    except OSError:
        lock.close()
        return None
    return lock
