# An agent that comes back gets the amount that it had. It is not settled before the others have theirs.
algorithm: tree_newton
seed: 1798500002296
duration: 39.9
rate: 10
problem: allocation
graph:
  edges:
  - [a0, a1]
  - [a1, a2]
total: [11.09, 11.58]
events:
- {at: 17.7939, pause: a1}
- {at: 33.5001, resume: a1}
agents:
  a0:
    limits:
    - [1.203, 10.14]
    - [0.9258, 9.839]
    cost: {type: expression, f: 73.85*x1 + 73.85*x2, dimension: 2}
    constraints: [x1^2 + x2^2 <= 8.237^2*2]
  a1:
    limits: [0.0, 6.842]
    cost: {type: expression, f: 36.92*x1 + 36.92*x2, dimension: 2}
    constraints: [x1 + x2 <= 16.39]
  a2:
    limits:
    - [1.566, 11.1]
    - [2.236, 11.8]
    cost: {type: expression, f: 36.92*x1 + 36.92*x2, dimension: 2}
    constraints: [-0.8609 <= x2 - x1 <= 0.8609]
