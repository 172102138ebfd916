# A robot that is about to set off again does not say `arrived`.
algorithm: tree_newton
seed: 1798181856061
duration: 11.44
rate: 12.5
robots: {margin: 0.071, odom_timeout: 0.7, cmd_vel_topic: base/cmd_vel}
switching:
  dwell: 0.3817
  graphs:
  - edges:
    - [a0, a1]
    - [a0, a2]
    - [a1, a2]
  - path
events:
- at: 0.0831704
  cut: [a2, a1]
- {at: 0.144844, pause: a0}
- at: 1.702
  order:
    goto: [0.26, 0.14]
    heading: -1.7
agents:
  a0:
    rate: 5
    cost:
      type: quadratic
      center: [-0.6392, 0.899]
      weight: 111.111
    pose: [0.08, 0.26, 0.758]
  a1:
    rate: 5
    cost: {type: quadratic, center: pose, weight: 167.661}
    pose: [0.19, 1.55, -0.122]
    robot: {model: unicycle, radius: 0.31, max_acceleration: 0.61, goal_tolerance: 0.039, cmd_vel_topic: base/cmd_vel, goal_frame: map}
  a2:
    cost:
      type: quadratic
      center: [0.4735, 0.4642]
      weight: 227.888
    pose: [-1.23, -1.5, -1.21]
order: {shape: line, spacing: 0.96, heading: -1.15 + 0.024*t, speed: 0.37}
