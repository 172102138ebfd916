# A leaver's share of a cap is handed on, although the leave spoils a wave.
algorithm: tree_newton
seed: 1798181847286
duration: 14.5
rate: 20
problem: allocation
graph:
  edges:
  - [a0, a3, 0.56]
  - [a0, a1, 1.7]
  - [a0, a2, 1.2]
  - [a1, a2, 1.5]
  - [a1, a3, 2.0]
  - [a1, a5, 1.9]
  - [a2, a4, 1.5]
  - [a3, a4, 1.1]
  - [a3, a5, 1.3]
cap: 4.501
events:
- {at: 3.68785, start: a3}
- {at: 4.21933, pause: a4}
- {at: 12.694, leave: a3}
agents:
  a0:
    cost:
      type: quadratic
      center: [1.391]
      weight: 0.1363
    limits: [0.0, null]
  a1:
    cost:
      type: quadratic
      center: [0.9956]
      weight: 0.1686
    limits: [0.1437, 1.012]
  a2:
    cost:
      type: quadratic
      center: [1.371]
      weight: 0.1641
    limits: [0.2564, 1.199]
  a3:
    cost:
      type: quadratic
      center: [0.1523]
      weight: 0.1331
    limits: [0.08539, 1.072]
    standby: true
  a4:
    cost:
      type: quadratic
      center: [0.8241]
      weight: 0.2272
    limits: [0.0, 1.139]
  a5:
    cost: {type: expression, f: 0.054*(-0.852*log((x/0.76) + 0.2))}
    limits: [0.2801, 1.36]
