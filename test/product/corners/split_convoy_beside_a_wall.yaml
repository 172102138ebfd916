# The summary fits each group's shape into the room on its own.
algorithm: {type: tree_newton}
seed: 1798250010733
duration: 26.32
rate: 12.5
version: 1
start_timeout: 20
robots:
  radius: 0.13
  max_turn_rate: 2.7
  max_acceleration: 0.91
  latency: 0.3
  odom_timeout: 0.48
  odom_topic: base/odom
  cmd_vel_topic: base/cmd_vel
  cmd_vel_stamped: true
  keep_out:
  - - [0.224, 1.206]
    - [0.242, 0.737]
    - [0.975, 0.765]
    - [0.957, 1.234]
events:
- {at: 10.7996, kill: a1}
- {at: 10.8516, kill: a3}
- at: 10.98
  order: {goto: null, heading: 0.317}
agents:
  a0:
    cost: {type: distance, center: pose, weight: 102.0}
    pose: [-1.28, 0.06, 0.887]
    offset: [0.73, -0.4]
  a1:
    cost:
      type: distance
      center: [0.7969, -0.3468]
      weight: 60.08
    pose: [-0.12, 1.15, 0.093]
    offset: [-1.14, -0.95]
  a2:
    cost:
      type: distance
      center: [0.2002 + -0.02808*sin(0.08333*t), 0.1751]
      weight: 137.3
    pose: [1.16, 1.27, -2.69]
    offset: [-0.55, -0.38]
  a3:
    cost:
      type: distance
      center: [-0.2946 + -0.2291*sin(0.08333*t), -0.3897 + 0.01849*t]
      weight: 559.2
    pose: [0.77, 0.18, -2.51]
    offset: [0.95, 0.48]
shapes:
  wedge:
  - [0.0, 0.1]
  - [-0.45, -0.41]
  - [0.47, -0.67]
  - [-0.7, 0.45]
  - [0.49, 0.67]
  - [0.93, -0.07]
  dock:
  - [0.37, -0.34]
  - [-0.72, 0.26]
  - [-0.64, -0.7]
  - [0.2, 0.74]
order: {shape: wedge, heading: -0.826, speed: 0.2}
