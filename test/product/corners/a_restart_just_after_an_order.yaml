# The rest before an order counted as the recovery from it, when a member was missed soon after.
seed: 0
duration: 10
rate: 12.5
link_timeout: 2.7
algorithm: tree_newton
robots: {simulator: false}
events:
- {at: 5.01, order: {goto: [1, 1]}}
- {at: 5.15, start: a0}
agents:
  a0: {pose: [0, 0, 0], offset: [-0.5, 0], cost: {type: quadratic, center: pose - offset}}
  a1: {pose: [2, 0, 0], offset: [0.5, 0], cost: {type: quadratic, center: pose - offset}}
