"""The arguments of each launch file, with their defaults. None stands for a required one."""

from ...common.errors import ScenarioError
from ..runtime.realtime import checked_priority
from .plan import Options

Arguments = dict[str, str]

DESCRIPTIONS = {
    "namespace": "The fleet's namespace; each agent is in its own name below it.",
    "thread_priority": "SCHED_FIFO priority of the agents, 1 to 99; 0 for none.",
    "cpu_affinity": "The CPUs that the agents run on, with commas between; empty for any.",
    "discovery": "localhost keeps the nodes on this machine, as is the default for a simulation; "
    "subnet leaves their reach to the environment.",
    "params_file": "A ROS parameter file for the nodes.",
    "use_respawn": "Start a node again if it crashes.",
    "scenario": "A scenario file, or the name of a shipped one.",
    "set": "Overrides, as a YAML mapping: '{rate: 50, algorithm.type: zgs}'.",
    "only": "Start just these, with commas between; also monitor, simulator, watchdog.",
    "name": "The agent to start.",
    "out": "The result folder; empty for a new one in results/.",
    "window": "Plot live if there is a display.",
    "animate": "Also write animation.gif.",
    "rviz": "Start RViz.",
    "use_sim_time": "Follow /clock.",
    "watchdog": "Give the agents a watchdog whatever the scenario says; real robots have one.",
    "headless": "Run Gazebo without its window.",
    "world": "An SDF world of your own for Gazebo; empty for the scenario's room.",
}
_UNSIMULATED = {"use_sim_time": "false", "watchdog": "false"}
_COMMON = {"set": "", "namespace": "", "params_file": "", "use_respawn": "false"}
_COMMON |= {"thread_priority": "0", "cpu_affinity": "", "discovery": ""}
_MONITORED = {**_COMMON, "out": "", "window": "true", "animate": "false", "rviz": "false"}
_FLEET = {"only": "", **_UNSIMULATED, **_MONITORED}

LAUNCH_FILES: dict[str, dict[str, str | None]] = {
    "scenario": {"scenario": None, **_FLEET},
    "rendezvous": {"scenario": "rendezvous", **_FLEET},
    "switching": {"scenario": "switching", **_FLEET},
    "allocation": {"scenario": "dispatch", **_FLEET},
    "mission": {"scenario": "mission", **_FLEET},
    "closed_loop": {"scenario": "closed_loop", **_FLEET},
    "agent": {"scenario": None, "name": None, **_COMMON, **_UNSIMULATED},
    "gazebo": {"scenario": "formation", "headless": "false", "world": "", **_MONITORED},
}


def flag(arguments: Arguments, name: str) -> bool:
    value = arguments.get(name, "false").lower()
    if value not in ("true", "false", "1", "0"):
        raise ScenarioError(f"{name}:={value}; expected true or false")
    return value in ("true", "1")


def is_confined(arguments: Arguments, starts_simulation: bool) -> bool:
    """Whether the nodes stay on this machine. A simulation must command no real robot."""
    value = arguments["discovery"]
    if value not in ("", "localhost", "subnet"):
        raise ScenarioError(f"discovery:={value}; expected localhost or subnet")
    return value == "localhost" if value else starts_simulation


def launch_options(arguments: Arguments, pushed: str) -> Options:
    """`pushed` is the namespace that an including file has pushed. It often has an argument
    `namespace` with the same value, which reaches this file too and must not count twice."""
    given, namespace = arguments["namespace"], "/" + pushed.strip("/")
    if given.startswith("/"):
        namespace = given
    elif not namespace.endswith("/" + given.strip("/")):
        namespace = f"{namespace.rstrip('/')}/{given}"
    names = [arguments["name"]] if "name" in arguments else arguments.get("only", "").split(",")
    return Options(
        only=[name.strip() for name in names] if any(names) or "name" in arguments else None,
        out=arguments.get("out") or None,
        namespace=namespace,
        priority=checked_priority(arguments["thread_priority"]),
        cpus=arguments["cpu_affinity"],
        window=flag(arguments, "window"),
        animate=flag(arguments, "animate"),
        use_sim_time=flag(arguments, "use_sim_time"),
        watchdog=flag(arguments, "watchdog"),
    )
