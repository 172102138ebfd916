# The first Newton step is 1e9 times too long, and no estimate overshoots.
algorithm: tree_newton
seed: 1798181855564
duration: 10.1
rate: 10
network: {loss: 0.23, delay: 0.22}
events:
- {at: 0.07529, start: a1}
- at: 3.79155
  agent: a0
  cost:
    type: distance
    center: [-2960000.05447]
    weight: 29.0
- at: 3.84364
  graph:
    edges:
    - [a0, a1]
    - [a0, a2]
- {at: 6.78167, start: a0}
- {at: 9.28167, start: a0}
agents:
  a0:
    cost:
      type: distance
      center: [-2959999.97334]
      weight: 2.897
  a1:
    cost:
      type: distance
      center: [-2959999.93644]
      weight: 7.355
  a2:
    cost:
      type: distance
      center: [-2960000.02928]
      weight: 8.106
