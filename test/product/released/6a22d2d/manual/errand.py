# errand.py
from distopt_ros import FleetClient

with FleetClient() as fleet:
    fleet.send(goto=[1.5, 0], wait=True, timeout=120)
    for name, status in fleet.status().items():
        print(name, "is at", status.place if status else "an unknown place")
    fleet.hold()
