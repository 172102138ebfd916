# The push-pull paper's star. The leader has no cost and the followers take no steps:
# it pulls their gradients in and pushes its estimate out. Optimum: (2, 1).
duration: 5
tolerance: 1e-9
algorithm:
  type: push_pull
  step: {leader: 0.05, f1: 0, f2: 0, f3: 0}
  pull: {edges: [[leader, f1], [leader, f2], [leader, f3]], directed: true}
  push: {edges: [[f1, leader], [f2, leader], [f3, leader]], directed: true}
agents:
  leader: {cost: {type: quadratic, center: [0, 0], weight: 0}}
  f1: {cost: {type: quadratic, center: [1, -1]}}
  f2: {cost: {type: quadratic, center: [5, 0]}}
  f3: {cost: {type: quadratic, center: [0, 4]}}
