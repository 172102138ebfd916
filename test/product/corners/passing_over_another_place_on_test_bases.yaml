# The summary does not take a robot that passes over a place to have arrived.
algorithm: fixed_time_zgs
seed: 1798181854579
duration: 18.72
rate: 25
network: {}
robots:
  arena:
  - [1.724, -1.178]
  - [1.724, 1.336]
  - [-1.866, 1.336]
  - [-1.866, -1.178]
events:
- at: 0.0376136
  graph:
    edges:
    - [a0, a2, 1.5]
    - [a0, a1, 2.0]
    - [a1, a2, 1.3]
- {at: 0.046523, kill: a2}
- {at: 3.42534, kill: a1}
agents:
  a0:
    cost: {type: quadratic, center: pose, weight: 126849.0}
    pose: [-0.95, -0.91, 1.47]
    offset: [-0.38, 0.53]
  a1:
    cost:
      type: quadratic
      center: [-0.6557, -0.8796]
      weight: 768479.0
    pose: [-0.09, -0.11, 2.97]
    offset: [-0.83, -0.61]
  a2:
    cost:
      type: quadratic
      center: [-0.2003, -0.07522]
      weight: 5874010.0
    pose: [0.59, 0.58, -2.65]
    offset: [0.7, 0.29]
shapes:
  wedge:
  - [0.51, 0.16]
  dock:
  - [-0.52, 0.1]
  - [-0.67, -0.75]
  - [0.18, -0.8]
order:
  goto: [-0.92, 0.91]
  shape: line
  heading: 0.718 + 0.072*sin(t/4)
