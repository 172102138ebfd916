"""The arguments of each launch file, with their defaults. None stands for a required one."""

DESCRIPTIONS = {
    "scenario": "A scenario file, or the name of a shipped one.",
    "set": "Overrides, as a YAML mapping: '{rate: 50, algorithm.type: zgs}'.",
    "only": "Start just these, with commas between; also monitor, simulator, watchdog.",
    "name": "The agent to start.",
    "out": "The result folder; empty for a new one in results/.",
    "window": "Plot live if there is a display.",
    "animate": "Also write animation.gif.",
    "rviz": "Start RViz.",
    "use_sim_time": "Follow /clock.",
    "watchdog": "Start a node that stops a robot whose agent has died.",
    "headless": "Run Gazebo without its window.",
}
_UNSIMULATED = {"use_sim_time": "false", "watchdog": "false"}
_MONITORED = {"set": "", "out": "", "window": "true", "animate": "false", "rviz": "false"}
_FLEET = {"only": "", **_UNSIMULATED, **_MONITORED}

LAUNCH_FILES: dict[str, dict[str, str | None]] = {
    "scenario": {"scenario": None, **_FLEET},
    "rendezvous": {"scenario": "rendezvous", **_FLEET},
    "switching": {"scenario": "switching", **_FLEET},
    "allocation": {"scenario": "dispatch", **_FLEET},
    "agent": {"scenario": None, "name": None, "set": "", **_UNSIMULATED},
    "gazebo": {"scenario": "formation", "headless": "false", **_MONITORED},
}
