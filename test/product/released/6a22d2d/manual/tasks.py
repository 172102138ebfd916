"""Works through a list of tasks with the six robots of config/mission.yaml.

distopt run mission --set duration=0 --set events=[] &
python examples/tasks.py
"""

from distopt_ros import FleetClient

TASKS = [[x, y] for x in (-2, -1, 0, 1, 2) for y in (-0.6, 0.6)]

with FleetClient() as fleet:
    left = list(TASKS)
    while left:
        # The places of a shape round (0, 0) are points of the world. Each robot takes a near one.
        fleet.send(goto=[0, 0], shape=left, heading=0, speed=None, wait=True, timeout=120)
        for name, status in fleet.status().items():
            if status and status.place in left:
                print(f"{name} does the task at {status.place}", flush=True)
                left.remove(status.place)
    fleet.send(shape="circle", spacing=1, wait=True, timeout=120)
    print("all tasks are done")
