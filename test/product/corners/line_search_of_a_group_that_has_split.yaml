# A probe that is uphill is not taken, however much steeper the lost group's slope was.
algorithm: tree_newton
seed: 1798230000810
duration: 19.0
rate: 10
graph:
  edges:
  - [a0, a4]
  - [a0, a1]
  - [a1, a5]
  - [a1, a2]
  - [a2, a6]
  - [a2, a3]
  - [a4, a5]
  - [a5, a6]
events:
- {at: 5.4012, pause: a4}
- at: 7.9012
  cut: [a1, a0]
  one_way: true
- at: 10.4012
  restore: [a1, a0]
- at: 12.9012
  cut: [a1, a0]
  one_way: true
- at: 15.4012
  restore: [a1, a0]
- at: 17.9012
  cut: [a1, a0]
agents:
  a0:
    cost:
      type: distance
      center: [-2960224.2, 680544.9]
      weight: 0.659
  a1:
    cost:
      type: distance
      center: [-2960457.8, 679811.5]
      weight: 0.8733
  a2:
    cost:
      type: quadratic
      center: [-2959607.2, 679706.6]
      weight: 0.000489288
  a3:
    cost:
      type: distance
      center: [-2960464.0, 679239.0]
      weight: 3.415
  a4:
    cost:
      type: distance
      center: [-2959577.1, 680744.8]
      weight: 0.7451
  a5:
    cost:
      type: distance
      center: [-2960183.8, 679585.9]
      weight: 0.9924
  a6:
    cost:
      type: distance
      center: [-2959353.2, 679780.4]
      weight: 0.7101
    standby: true
