# A hub that restarts waits for a dead neighbour, just before it would have given that one up.
seed: 1801000004662
duration: 0
rate: 100
graph:
  edges:
  - [a0, a1]
  - [a0, a2]
  - [a0, a3]
  - [a0, a4]
  - [a0, a5]
events:
- at: 0.0591907
  graph:
    edges:
    - [a0, a1]
    - [a0, a2]
    - [a0, a3]
    - [a0, a4]
    - [a0, a5]
- {at: 0.062103, kill: a3}
- {at: 1.04963, start: a0}
algorithm: tree_newton
agents:
  a0:
    cost:
      type: quadratic
      center: [-3.756, -22.85]
      weight: 6.46473
  a1:
    cost:
      type: quadratic
      center: [31.03, 5.337]
      weight: [22.647, 16.5759]
  a2:
    cost:
      type: quadratic
      center: [21.38, -4.579]
      weight: 3.35509
  a3:
    cost:
      type: quadratic
      center: [-10.59, 11.11]
      weight: 3.21779
  a4:
    cost:
      type: quadratic
      center: [-30.34, 16.86]
      weight: 6.16471
  a5:
    cost:
      type: quadratic
      center: [13.87, -2.916]
      weight: 5.51422
