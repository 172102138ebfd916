# A member that came back made the recovery from its loss count as over at once.
algorithm: finite_time_zgs
seed: 1802700001664
duration: 14.56
rate: 12.5
robots: {max_speed: 0.48, odom_topic: base/odom, drive: cmd_vel, goal_frame: map, on_loss: hold}
events:
- {at: 10.1204, start: a1}
agents:
  a0:
    rate: 5
    cost:
      type: quadratic
      center: [0.4378, -0.7551]
      weight: 0.114047
    pose: [0.11, -0.3, -2.79]
    offset: [0.01, 0.92]
  a1:
    cost: {type: quadratic, center: pose, weight: 0.0852779}
    pose: [1.19, -1.16, -1.3]
    offset: [0.48, -0.33]
  a2:
    cost:
      type: quadratic
      center: [0.8683, 0.1482]
      weight: 0.582077
    pose: [0.27, 0.63, -2.82]
    offset: [0.05, 0.11]
