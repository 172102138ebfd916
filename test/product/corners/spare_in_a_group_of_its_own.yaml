# The only place is taken in another group, so the spare robot is in nobody's way.
algorithm: fixed_time_zgs
seed: 1798520001892
duration: 13.92
rate: 12.5
robots: {model: unicycle, radius: 0.27, max_turn_rate: 1.1, max_turn_acceleration: 3.0, latency: 0.44, goal_frame: map, start_held: true}
events:
- at: 0.425934
  cut: [a0, a2]
  one_way: true
- {at: 0.500711, pause: a1}
agents:
  a0:
    cost: {type: quadratic, center: pose, weight: 1243.11}
    pose: [-0.69, -0.96, -2.79]
    offset: [0.64, 0.833]
  a1:
    cost: {type: quadratic, center: pose, weight: 645.892}
    pose: [0.8, -0.47, -2.17]
    offset: [-0.85, 0.343]
  a2:
    cost: {type: quadratic, center: pose, weight: 1244.66}
    pose: [-0.26, 1.05, 2.52]
    offset: [0.21, -1.177]
    robot: {radius: 0.32, max_speed: 0.97, max_turn_rate: 2.6, max_turn_acceleration: 6.3, latency: 0.37, margin: 0.071, drive: cmd_vel, goal_frame: map, on_loss: hold}
shapes:
  wedge:
  - [-0.21, 0.08]
  dock:
  - [0.06, -0.43]
  - [0.11, 0.53]
order: {shape: wedge}
