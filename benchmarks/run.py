"""`make bench`, or `make bench ONLY="tick extra"`. docs/performance.md explains each figure."""

import os
import sys

from distopt_ros.ros.runtime.process import single_threaded_blas


def main(chosen: list[str]) -> None:
    single_threaded_blas()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_DISCOVERY_SERVER", None)
    import holds
    import large
    import nodes
    import simulator
    import sweeps
    import ticks
    import waking
    import watchdog
    import wifi

    everything = [ticks.tick, ticks.release, ticks.profile, ticks.variants, ticks.traffic]
    everything += [nodes.busy, nodes.twenty, nodes.fastest, nodes.hundred, nodes.start]
    everything += [simulator.extra, simulator.driving, simulator.scale, nodes.memory]
    everything += [holds.holds, ticks.quiet, wifi.packets, wifi.channel, waking.waking]
    everything += [watchdog.watchdog, large.moving, large.capped, large.logistic, sweeps.sweep]
    benchmarks = {benchmark.__name__: benchmark for benchmark in everything}
    if unknown := set(chosen) - set(benchmarks):
        sys.exit(f"unknown benchmark {unknown.pop()}; expected one of: {', '.join(benchmarks)}")
    for name in chosen or benchmarks:
        for line in benchmarks[name]():
            print(f"{name:8} {line}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
