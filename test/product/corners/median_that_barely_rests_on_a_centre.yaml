# The others pull almost as hard as the centre holds, so its tip must be exact beyond the rounding.
algorithm: tree_newton
seed: 1798570008217
duration: 4.05
rate: 20
events: []
agents:
  a0:
    cost:
      type: distance
      center: [3880000.06173]
      weight: 5452.0
  a1:
    cost:
      type: quadratic
      center: [3879999.95561]
      weight: 25893.2
  a2:
    cost:
      type: distance
      center: [3879999.92833]
      weight: 20500.0
  a3:
    cost:
      type: distance
      center: [3879999.995546]
      weight: 4026.0
  a4:
    cost:
      type: distance
      center: [3880000.1266]
      weight: 10310.0
