# Only the slower end of a link took the step for quick switching, and the flow diverged.
agents:
  a0:
    cost:
      center: [-0.1031, -0.01569]
      type: quadratic
      weight: 61422600.0
    rate: 5.0
  a1:
    cost:
      center: [0.04562, -0.03289]
      type: quadratic
      weight: [501302000.0, 1506800000.0]
    rate: 3.03
  a2:
    cost:
      center: [0.06864, -0.002994]
      type: quadratic
      weight: [144214000.0, 267793000.0]
  a3:
    cost:
      center: [0.05843, -0.07794]
      type: quadratic
      weight: [280430000.0, 207984000.0]
    rate: 2.0
  a4:
    cost:
      center: [-0.006728, -0.06759]
      type: quadratic
      weight: 61052100.0
    rate: 5.0
  a5:
    cost:
      center: [0.1123, -0.06746]
      type: quadratic
      weight: 5827260.0
    rate: 2.0
  a6:
    cost:
      center: [0.05084, 0.1057]
      type: quadratic
      weight: 81801000.0
    rate: 2.0
algorithm: fixed_time_zgs
duration: 0
events:
- at: 18.7507
  cut: [a4, a3]
- {at: 19.0911, kill: a6}
rate: 10
seed: 1802900000917
switching:
  dwell: 20.31
  graphs:
  - {type: ring}
  - edges:
    - [a0, a5, 0.66]
    - [a0, a1, 1.5]
    - [a0, a2, 0.94]
    - [a1, a5, 0.9]
    - [a1, a3, 1.9]
    - [a1, a6, 0.53]
    - [a2, a4, 1.5]
    - [a3, a4, 2.0]
    - [a4, a6, 1.5]
  links_up: 0.9
