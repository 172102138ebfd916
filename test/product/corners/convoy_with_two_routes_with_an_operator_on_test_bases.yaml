# One robot of a convoy sees no straight way from where it forms up, and the others do.
seed: 1801500005649
duration: 0
rate: 25
robots:
  keep_out:
  - - [-0.927, 1.048]
    - [-1.395, 0.579]
    - [-1.353, 0.536]
    - [-0.885, 1.006]
  - - [-0.679, -2.324]
    - [-0.833, -1.489]
    - [-1.14, -1.546]
    - [-0.986, -2.38]
  - - [0.029, 0.638]
    - [-0.214, -0.207]
    - [0.098, -0.297]
    - [0.341, 0.548]
graph:
  edges:
  - [a0, a1]
  - [a1, a2]
events:
- at: 0.205438
  cut: [a0, a2]
algorithm: zisp_pi
agents:
  a0:
    cost:
      type: quadratic
      center: [0.1868, 0.8052]
      weight: 0.77302
    pose: [-1.55, 0.76, 3.01]
    offset: [-0.3, -0.3]
    robot: {max_turn_rate: 2.0, goal_tolerance: 0.078, odom_topic: base/odom, on_loss: hold, watchdog: true}
  a1:
    cost:
      type: quadratic
      center: [0.6288, -0.8278]
      weight: 0.90351
    pose: [1.27, 0.96, -2.37]
    offset: [-0.3, 0.3]
    robot: {max_turn_rate: 1.4, latency: 0.39, goal_tolerance: 0.067, odometry: start, drive: cmd_vel, goal_frame: map, start_held: true, watchdog: true}
  a2:
    cost:
      type: quadratic
      center: [0.5658, -0.711]
      weight: [0.967819, 0.688175]
    start: [-0.956, -0.03588]
    pose: [-0.84, -0.3, -1.9]
    offset: [0.3, -0.3]
    robot: {command_timeout: 0.62, drive: cmd_vel, on_loss: hold}
