# What is shaved off a large cap does not keep a restarted agent from beginning.
algorithm: tree_newton
seed: 1798270006746
duration: 34.55
rate: 20
problem: allocation
graph:
  edges:
  - [a0, a1]
  - [a1, a2]
  - [a2, a3]
  - [a3, a4]
  - [a4, a5]
cap: 257.8
events:
- at: 5.4
  cut: [a2, a1]
- {at: 10.2666, start: a3}
- {at: 13.9297, start: a2}
- {at: 14.4665, cap: 512.2}
agents:
  a0:
    cost: {type: expression, f: -0.0008088*x, dimension: 1}
    limits: [0.0, 87.59]
  a1:
    cost: {type: expression, f: -0.001618*x, dimension: 1}
    limits: [8.069, 75.73]
  a2:
    cost: {type: expression, f: -0.0008088*x, dimension: 1}
    limits: [8.279, 110.4]
  a3:
    cost: {type: expression, f: -0.001618*x, dimension: 1}
    limits: [6.873, 122.5]
  a4:
    cost: {type: expression, f: -0.0008088*x, dimension: 1}
    limits: [15.29, 82.06]
  a5:
    cost: {type: expression, f: -0.001618*x, dimension: 1}
    limits: [19.83, 119.2]
