# On a tie of medians, a slope that was only rounding sent every estimate far away.
seed: 1801900000032
duration: 0
rate: 10
network: {loss: 0.32, delay: 0.21, jitter: 0.23, duplicate: 0.18}
graph:
  edges:
  - [a0, a1]
  - [a0, a5]
  - [a1, a2]
  - [a2, a3]
  - [a3, a4]
  - [a4, a5]
events:
- at: 11.5563
  agent: a1
  cost:
    type: distance
    center: [-14.1]
    weight: 10.91
- at: 11.5862
  cut: [a4, a0]
  one_way: true
algorithm: tree_newton
agents:
  a0:
    cost:
      type: distance
      center: [72.26]
      weight: 10.91
    start: [23.32]
  a1:
    cost:
      type: distance
      center: [22.91]
      weight: 10.91
  a2:
    cost:
      type: distance
      center: [54.99]
      weight: 10.91
  a3:
    cost:
      type: distance
      center: [14.6]
      weight: 10.91
  a4:
    cost:
      type: distance
      center: [56.15]
      weight: 10.91
    start: [-76.75]
  a5:
    cost:
      type: distance
      center: [58.25]
      weight: 10.91
    start: [44.33]
