# No message of a new life carries the old life's answers.
algorithm: tree_newton
seed: 1798181856526
duration: 9.05
rate: 20
network: {loss: 0.29, duplicate: 0.025}
problem: allocation
cap: 159.5
events:
- at: 4.48591
  graph:
    edges:
    - [a0, a1, 1.5]
    - [a0, a3, 1.1]
    - [a1, a2, 1.2]
    - [a1, a3, 0.87]
- {at: 4.48591, start: a0}
- {at: 5.44551, start: a2}
- {at: 5.55552, start: a1}
- {at: 5.55552, leave: a0}
agents:
  a0:
    cost:
      type: quadratic
      center: [85.81]
      weight: 0.0004995
    limits: [8.994, 102.8]
  a1:
    cost:
      type: quadratic
      center: [60.79]
      weight: 0.0002184
    limits: [0.0, null]
  a2:
    cost:
      type: quadratic
      center: [74.62]
      weight: 0.0002653
    limits: [0.0, 66.01]
  a3:
    cost:
      type: quadratic
      center: [43.26]
      weight: 0.0002053
    limits: [0.0, 107.9]
