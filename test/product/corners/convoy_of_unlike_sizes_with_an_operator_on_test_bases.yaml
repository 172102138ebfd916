# The two robots that stand close are small, so the formation keeps up with its `goto`.
seed: 1799700014562
duration: 0
rate: 25
robots: {}
graph:
  edges:
  - [a0, a1]
  - [a0, a3]
  - [a1, a2]
  - [a2, a3]
events:
- {at: 0.8777, start: a0}
- at: 1.0
  graph:
    edges:
    - [a0, a1, 1.4]
    - [a0, a2, 1.4]
    - [a0, a3, 1.3]
    - [a1, a2, 0.9]
- at: 2.0
  graph:
    edges:
    - [a0, a1, 2.0]
    - [a0, a2, 0.73]
    - [a2, a3, 1.7]
- at: 3.0
  graph:
    edges:
    - [a0, a1]
    - [a0, a2]
    - [a0, a3]
    - [a1, a2]
    - [a1, a3]
    - [a2, a3]
- {at: 4.0, graph: path}
- at: 5.0
  graph:
    edges:
    - [a0, a1]
    - [a0, a3]
    - [a1, a2]
    - [a2, a3]
- at: 6.0
  graph:
    edges:
    - [a0, a1]
    - [a1, a2]
    - [a2, a3]
- at: 7.0
  graph:
    edges:
    - [a0, a1]
    - [a1, a2]
    - [a2, a3]
algorithm: zisp_pi
agents:
  a0:
    cost:
      type: quadratic
      center: [-0.4058, -0.1666]
      weight: 235.11
    pose: [1.69, -0.73, -1.24]
    offset: [-0.55, 0.43]
    robot: {radius: 0.26, max_speed: 0.58, margin: 0.062, goal_tolerance: 0.071, odometry: first, cmd_vel_stamped: true, start_held: true, watchdog: true}
    standby: true
  a1:
    cost: {type: quadratic, center: pose - offset, weight: 255.51}
    pose: [1.47, 0.32, -2.6]
    offset: [-0.02, -0.24]
    robot: {max_acceleration: 1.7, max_turn_acceleration: 7.0, latency: 0.23, command_timeout: 0.52, goal_tolerance: 0.06, odom_timeout: 1.0, cmd_vel_topic: base/cmd_vel, cmd_vel_stamped: true, drive: cmd_vel,
      start_held: true, watchdog: true}
  a2:
    cost: {type: quadratic, center: pose - offset, weight: 384.931}
    pose: [-0.99, 1.87, -1.98]
    offset: [-0.57, -0.35]
    robot: {max_speed: 0.62, max_acceleration: 1.2, latency: 0.34, goal_tolerance: 0.043}
  a3:
    cost:
      type: quadratic
      center: [-0.9709, -0.0004823]
      weight: [464.852, 442.423]
    pose: [1.08, -1.51, 1.77]
    offset: [0.51, 0.37]
    robot: {radius: 0.29, max_speed: 0.68, max_turn_rate: 2.8, command_timeout: 0.59, margin: 0.078, odometry: start, odom_topic: base/odom, cmd_vel_stamped: true, on_loss: hold, watchdog: true}
radio: quiet
