# A robot of a convoy is paused for a while on its way round obstacles.
seed: 1304996
duration: 0
rate: 25
robots:
  max_speed: 0.69
  max_turn_acceleration: 4.7
  margin: 0.058
  odom_topic: base/odom
  cmd_vel_topic: base/cmd_vel
  simulator: false
  keep_out:
  - - [0.614, 0.736]
    - [1.181, 0.304]
    - [0.823, -0.166]
    - [0.682, -0.058]
    - [0.95, 0.294]
    - [0.525, 0.619]
graph:
  edges:
  - [a0, a1, 1.6]
  - [a0, a2, 1.7]
algorithm: tree_newton
agents:
  a0:
    cost:
      type: quadratic
      center: [0.5512, 0.9397]
      weight: 173.06
    limits:
    - [null, null]
    - [null, null]
    constraints: [-0.2452 <= 0.312*(x1 - (0.0)) + -0.436*(x2 - (0.0)) <= 0.2452]
    pose: [-0.08, -1.07, 0.99]
    offset: [-0.3, -0.3]
  a1:
    cost:
      type: quadratic
      center: [-0.8688, -0.3477]
      weight: 209.471
    limits:
    - [null, null]
    - [null, 0.7001]
    constraints: [-0.7192 <= 0.337*(x1 - (0.0)) + 0.4*(x2 - (0.0)) <= 0.7192]
    pose: [-1.19, -0.82, 0.651]
    offset: [-0.3, 0.3]
  a2:
    cost:
      type: quadratic
      center: [0.9064, -0.3815]
      weight: [301.331, 317.346]
    limits:
    - [null, null]
    - [null, null]
    constraints: []
    pose: [0.87, -0.56, 2.77]
    offset: [0.3, -0.3]
order:
  shape: circle
  speed: 0.2
  goto: [1.02, 0.75]
events:
- {at: 13.165, pause: a0}
- {at: 17.66, resume: a0}
