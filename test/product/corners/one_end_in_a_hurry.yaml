# After a short cut, only one end of some links measures a long round trip. Both must stop carrying waves.
seed: 1801000006500
duration: 0
rate: 10
switching:
  dwell: 2.07
  graphs:
  - edges:
    - [a0, a1]
    - [a0, a2]
    - [a0, a3]
    - [a0, a4]
    - [a0, a5]
    - [a1, a2]
    - [a1, a3]
    - [a1, a4]
    - [a1, a5]
    - [a2, a3]
    - [a2, a4]
    - [a2, a5]
    - [a3, a4]
    - [a3, a5]
    - [a4, a5]
  - edges:
    - [a0, a4, 1.1]
    - [a0, a1, 1.3]
    - [a0, a5, 1.4]
    - [a1, a2, 1.1]
    - [a1, a3, 1.5]
    - [a2, a3, 2.0]
    - [a2, a4, 1.6]
    - [a3, a4, 0.72]
    - [a4, a5, 1.2]
events:
- at: 0.0913458
  cut: [a4, a3]
- at: 0.741624
  restore: [a4, a3]
- {at: 12.6835, pause: a3}
- at: 13.4781
  graph:
    edges:
    - [a0, a2, 1.5]
    - [a0, a3, 1.7]
    - [a2, a5, 1.6]
    - [a3, a5, 1.2]
- at: 13.9957
  agent: a1
  cost:
    type: quadratic
    center: [-0.024, 0.211]
    weight:
    - [4304.16, 939.115]
    - [939.115, 1257.1]
algorithm: zgs
agents:
  a0:
    cost:
      type: quadratic
      center: [0.006156, -0.1036]
      weight:
      - [5126.07, -1759.88]
      - [-1759.88, 2761.77]
  a1:
    cost:
      type: quadratic
      center: [-0.1546, 0.04097]
      weight:
      - [13521.1, -4332.97]
      - [-4332.97, 12672.5]
  a2:
    cost:
      type: quadratic
      center: [0.2242, 0.2061]
      weight:
      - [1956.23, 145.033]
      - [145.033, 2628.81]
  a3:
    cost:
      type: quadratic
      center: [-0.1967, -0.2451]
      weight:
      - [1356.32, -22.896]
      - [-22.896, 1253.75]
  a4:
    cost:
      type: quadratic
      center: [0.02721, -0.08872]
      weight:
      - [14580.0, 4495.57]
      - [4495.57, 12288.7]
  a5:
    cost:
      type: quadratic
      center: [-0.2357, 0.2787]
      weight:
      - [5261.95, 3415.62]
      - [3415.62, 14641.7]
