# At the heading that it had when its places were shared out, the body blocked one more of them.
algorithm: fixed_time_zgs
seed: 1799100000737
duration: 20.24
rate: 12.5
robots:
  radius: 0.12
  max_turn_acceleration: 6.2
  goal_tolerance: 0.046
  simulator: true
  keep_out:
  - - [2.055, 0.16]
    - [1.796, -0.355]
    - [0.659, 0.218]
    - [0.724, 0.347]
    - [1.576, -0.083]
    - [1.771, 0.303]
events:
- at: 1.296
  order: {goto: null, shape: circle}
- at: 1.649
  order: {heading: 1.96}
- at: 2.962
  order:
    goto: [-0.15, -0.05]
    speed: 0.58
- at: 9.7
  order:
    goto: [0.85, -0.42]
    shape: circle
    heading: 2.26 + 0.092*sin(t/4)
- {at: 9.78268, leave: a2}
agents:
  a0:
    cost: {type: expression, f: 0.027*(((x1 - (0.9427))/1.0)^2 + ((x2 - (0.3772))/1.0)^2 + sqrt(1 + (0.64*((x1 - (0.9427))/1.0) + 0.51*((x2 - (0.3772))/1.0))^2))}
    pose: [0.64, 0.67, -0.582]
    offset: [-1.11, -1.06]
  a1:
    cost: {type: expression, f: 0.027*(((x1 - (0.2838))/1.0)^2 + ((x2 - (0.5846))/1.0)^2 + sqrt(1 + (-0.017*((x1 - (0.2838))/1.0) + -0.24*((x2 - (0.5846))/1.0))^2))}
    pose: [1.43, 0.89, 1.91]
    offset: [-1.07, 0.09]
    robot: {model: holonomic, goal_frame: map, start_held: true, on_loss: regroup, watchdog: true}
  a2:
    rate: 5
    cost: {type: expression, f: 0.027*(((x1 - (-0.7875))/1.0)^2 + ((x2 - (-0.2227))/1.0)^2 + sqrt(1 + (0.7*((x1 - (-0.7875))/1.0) + 0.71*((x2 - (-0.2227))/1.0))^2))}
    pose: [0.49, -0.6, 2.44]
    offset: [-0.15, 0.99]
    robot: {radius: 0.33, max_turn_rate: 1.7, max_turn_acceleration: 4.9, latency: 0.31, margin: 0.065, odom_topic: base/odom, cmd_vel_topic: base/cmd_vel, start_held: true, watchdog: true}
  a3:
    rate: 5
    cost: {type: expression, f: 0.027*(((x1 - (0.6718))/1.0)^2 + ((x2 - (-0.3339))/1.0)^2 + exp((0.092*((x1 - (0.6718))/1.0) + -0.14*((x2 - (-0.3339))/1.0))/2))}
    pose: [1.08, 0.52, 1.49]
    offset: [-0.94, 0.89]
order:
  goto: [1.08, -0.06]
  shape:
  - [-0.03, -0.35]
  - [0.48, 0.51]
  - [-0.5, 0.49]
  - [0.96, -0.76]
  heading: 2.26
  speed: 0.2
