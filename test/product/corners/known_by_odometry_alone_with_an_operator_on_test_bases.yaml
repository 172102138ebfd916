# On a full channel two robots drive on without each other's beacons, and keep more room.
algorithm: {type: tree_newton, deadline: 16.88}
seed: 1798240004174
duration: 25.84
rate: 12.5
network: {loss: 0.35, duplicate: 0.11, range: 3.4, capacity: 19.0}
robots:
  max_acceleration: 0.73
  margin: 0.054
  odom_timeout: 0.56
  cmd_vel_topic: base/cmd_vel
  cmd_vel_stamped: true
  keep_out:
  - - [1.212, 1.11]
    - [1.618, 0.974]
    - [1.471, 0.535]
    - [1.369, 0.569]
    - [1.48, 0.898]
    - [1.175, 1.0]
  - - [0.352, -0.727]
    - [-0.496, -0.31]
    - [-0.522, -0.364]
    - [0.325, -0.781]
switching:
  dwell: 0.048
  graphs:
  - edges:
    - [a0, a1]
    - [a1, a2]
    - [a2, a3]
  - edges:
    - [a0, a1]
    - [a0, a3]
    - [a1, a2]
    - [a2, a3]
events:
- at: 0.109644
  cut: [a0, a1]
- at: 0.3249
  order:
    goto: [0.29, -1.11]
    shape: line
    heading: 0.87
agents:
  a0:
    rate: 5
    cost: {type: distance, center: pose, weight: 0.0173}
    pose: [0.22, 0.37, -2.78]
    offset: [0.662, -0.172]
  a1:
    rate: 5
    cost:
      type: distance
      center: [0.473, 0.9478]
      weight: 0.01613
    pose: [1.06, 1.4, 1.04]
    offset: [-0.178, -1.202]
  a2:
    cost:
      type: distance
      center: [0.2551, -0.7364]
      weight: 0.02639
    pose: [1.4, -1.65, 0.685]
    offset: [-0.518, 1.848]
  a3:
    cost: {type: quadratic, center: pose, weight: 0.00506569}
    pose: [0.85, 0.67, -2.58]
    offset: [0.032, -0.473]
radio: quiet
