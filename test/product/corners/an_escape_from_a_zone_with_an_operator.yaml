# A robot that another's stopping zone had swept over left it along its flank, into that robot.
seed: 1801800011260
duration: 0
rate: 25
link_timeout: 2.509
tolerance: 0.02813
robots: {max_turn_rate: 2.6, max_acceleration: 1.9, command_timeout: 0.64, odometry: auto, simulator: true}
graph:
  edges:
  - [a0, a2]
  - [a0, a1]
algorithm: zgs
agents:
  a0:
    cost: {type: quadratic, center: pose, weight: 0.0756602}
    pose: [1.04, 0.83, -2.35]
    offset: [-0.923, -0.467]
    robot: {max_speed: 0.94, max_turn_rate: 1.6, latency: 0.46, margin: 0.057, odom_topic: base/odom, cmd_vel_topic: base/cmd_vel, cmd_vel_stamped: true, drive: goal, goal_frame: map, on_loss: hold}
  a1:
    cost: {type: quadratic, center: pose, weight: 5.54984}
    pose: [0.29, -0.19, 0.284]
    offset: [-0.173, 0.553]
    robot: {max_speed: 0.59, max_acceleration: 1.9, max_turn_acceleration: 7.2, odom_timeout: 0.76, cmd_vel_stamped: true}
  a2:
    rate: 12.5
    cost:
      type: quadratic
      center: [-0.04765 + -0.04794*sin(0.2083*t), 0.3968 + 0.006952*t]
      weight: 0.0700856
    pose: [-0.98, 0.45, -0.641]
    offset: [1.097, -0.087]
    robot: {max_speed: 0.57, cmd_vel_stamped: true, watchdog: true}
