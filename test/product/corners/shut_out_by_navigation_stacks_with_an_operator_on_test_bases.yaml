# A robot that drives itself finds no gap between those that navigation stacks have parked.
seed: 1799700019065
duration: 0
rate: 12.5
network: {loss: 0.48, jitter: 0.19, duplicate: 0.066}
robots:
  radius: 0.25
  max_acceleration: 0.84
  command_timeout: 0.57
  margin: 0.073
  goal_tolerance: 0.031
  drive: goal
  on_loss: hold
  arena:
  - [1.406, -2.16]
  - [1.406, 1.764]
  - [-2.143, 1.764]
  - [-2.143, -2.16]
graph:
  edges:
  - [a0, a1]
  - [a1, a2]
  - [a2, a3]
  - [a3, a4]
  - [a4, a5]
  - [a5, a6]
events:
- at: 11.1811
  agent: a5
  cost:
    type: quadratic
    center: [-0.6712, -0.5504]
    weight: 1030.71
- {at: 12.36, start: a6}
algorithm: zisp_pi
agents:
  a0:
    rate: 5
    cost:
      type: quadratic
      center: [-0.05795, -0.764]
      weight: [3332.42, 9453.85]
    pose: [-0.77, 0.32, 2.73]
    offset: [-0.68, -0.59]
    robot: {model: holonomic, radius: 0.33, max_speed: 0.63, max_turn_rate: 1.6, latency: 0.34, command_timeout: 0.65}
    integral: [128.0, 0.0]
  a1:
    rate: 5
    cost:
      type: quadratic
      center: [0.06414, 0.5673]
      weight: 1481.24
    pose: [-0.35, -0.24, 0.868]
    offset: [0.36, 0.68]
    robot: {max_turn_rate: 1.3, max_acceleration: 0.7, max_turn_acceleration: 4.0, latency: 0.41, odometry: first, odom_timeout: 0.42, start_held: true}
    integral: [0.0, -384.0]
  a2:
    rate: 5
    cost: {type: quadratic, center: pose - offset, weight: 1130.74}
    pose: [0.46, 0.32, -2.04]
    offset: [0.26, -0.15]
    robot: {radius: 0.28, max_acceleration: 0.93, command_timeout: 0.53, odom_timeout: 0.41, drive: cmd_vel, goal_frame: map, on_loss: regroup}
    integral: [256.0, 256.0]
  a3:
    cost:
      type: quadratic
      center: [0.6603, 0.5716]
      weight: 1190.42
    pose: [-0.72, -0.74, 0.74]
    offset: [-0.61, 0.7]
    robot: {radius: 0.23, odometry: first, odom_topic: base/odom, goal_frame: map, start_held: true, on_loss: regroup, watchdog: true}
    integral: [-384.0, 384.0]
  a4:
    rate: 5
    cost:
      type: quadratic
      center: pose - offset
      weight: [7106.91, 4411.95]
    pose: [0.68, -0.3, 0.0418]
    offset: [0.13, -0.93]
    robot: {latency: 0.23, odom_topic: base/odom, goal_frame: map}
    integral: [-128.0, 512.0]
  a5:
    rate: 5
    cost:
      type: quadratic
      center: [-0.9752, -0.7409]
      weight: [4588.33, 6009.8]
    pose: [-0.09, 0.64, -1.01]
    offset: [0.91, -0.73]
    robot: {max_turn_acceleration: 4.4, latency: 0.42, goal_tolerance: 0.074, odometry: world}
    integral: [0.0, 128.0]
  a6:
    cost: {type: quadratic, center: pose - offset, weight: 1337.77}
    pose: [0.31, -0.89, 2.14]
    offset: [1.03, 0.32]
    robot: {max_turn_rate: 2.5, max_turn_acceleration: 3.9, odom_timeout: 0.93, cmd_vel_topic: base/cmd_vel, start_held: true}
    standby: true
    integral: [128.0, -896.0]
