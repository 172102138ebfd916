# a1 restarts while it turns, and a0, which has seen only part of that turn, restarts too.
algorithm: zisp_pi
seed: 1802500000900
duration: 0
rate: 12.5
robots:
  arena:
  - [0.944, -1.999]
  - [-0.857, -1.999]
  - [-0.857, 1.234]
  - [0.815, 1.234]
  - [0.815, -0.849]
  - [0.944, -0.849]
events:
- {at: 0.0853688, start: a0}
- {at: 3.01692, leave: a1}
- {at: 3.01692, start: a1}
- {at: 3.504, start: a0}
agents:
  a0:
    cost:
      type: quadratic
      center: [0.6117, -0.4014]
      weight:
      - [3.82456, 1.33132]
      - [1.33132, 7.3509]
    pose: [0.24, -0.75, -2.91]
    offset: [-0.5, -0.87]
    integral: [0.125, -0.25]
  a1:
    cost:
      type: quadratic
      center: [0.9593, -0.6923]
      weight:
      - [8.76789, 0.561572]
      - [0.561572, 9.93559]
    pose: [0.35, 0.17, -1.77]
    offset: [0.59, 0.57]
    robot: {max_speed: 0.57, max_acceleration: 1.5, latency: 0.45, cmd_vel_topic: base/cmd_vel, goal_frame: map, watchdog: true}
    integral: [-0.125, 0.25]
