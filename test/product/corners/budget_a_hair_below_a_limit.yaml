# A group's budget lies a hair below an upper limit, which is no contradiction.
seed: 1800800004386
duration: 0
rate: 0.5
problem: allocation
graph:
  edges:
  - [a0, a1]
  - [a1, a2]
cap: 8.11
events:
- at: 270.081
  graph:
    edges:
    - [a0, a1]
    - [a1, a2]
- at: 286.081
  cut: [a2, a1]
- at: 302.081
  restore: [a2, a1]
- at: 318.081
  cut: [a2, a1]
  one_way: true
- at: 334.081
  restore: [a2, a1]
- at: 350.081
  cut: [a2, a1]
  one_way: true
- at: 366.081
  restore: [a2, a1]
- at: 382.081
  cut: [a2, a1]
  one_way: true
- {at: 385.094, kill: a0}
agents:
  a0:
    limits: [0.0, 3.625]
    cost: {type: expression, f: -6.209*x1, dimension: 1}
    constraints: []
  a1:
    limits: [0.0, 4.206]
    cost: {type: expression, f: -3.154*x1, dimension: 1}
    constraints: [x1 <= 2.644]
  a2:
    limits: [0.0, 3.105]
    cost: {type: expression, f: -3.621*x1, dimension: 1}
    constraints: [x1 >= 1.275]
