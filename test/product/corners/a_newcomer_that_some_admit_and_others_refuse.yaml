# It waited for those that refused it, and they for a result of the wave that waited for it.
seed: 1400414
duration: 0
rate: 200
graph: complete
algorithm: tree_newton
events:
- at: 1.2
  cut: [a1, a2]
  one_way: true
- {at: 2.5405, start: a2}
- {at: 2.7905, start: a2}
- at: 2.8105
  agent: a2
  cost:
    type: quadratic
    center: [-0.48]
- {at: 3.0405, start: a2}
- {at: 3.2905, start: a2}
- at: 3.3105
  agent: a1
  cost:
    type: quadratic
    center: [-0.29]
- {at: 3.5405, start: a2}
agents:
  a0:
    cost:
      type: quadratic
      center: [-0.47]
  a1:
    cost:
      type: quadratic
      center: [0.32]
  a2:
    cost:
      type: quadratic
      center: [-0.65]
  a3:
    cost:
      type: quadratic
      center: [0.45]
  a4:
    cost:
      type: quadratic
      center: [0.6]
