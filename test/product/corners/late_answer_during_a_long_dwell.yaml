# One late answer must not make an agent drop its inertia, since its estimate would jump.
seed: 1800200008900
duration: 0
rate: 10
network: {loss: 0.36, delay: 0.019, jitter: 0.21, duplicate: 0.00042}
switching:
  dwell: 5.847
  graphs:
  - {type: path}
  - edges:
    - [a0, a1]
    - [a0, a2]
    - [a0, a3]
    - [a0, a4]
events:
- at: 0.784196
  graph:
    edges:
    - [a0, a3]
    - [a0, a1]
    - [a1, a4]
    - [a3, a4]
- {at: 0.872704, start: a4}
algorithm: {type: zisp_pi, sigma: 1.0e-10, gain: 3.121613674012493, coupling: 18974374.453895576, speed: 2.0334245918205025}
agents:
  a0:
    cost:
      type: quadratic
      center: [2079999.865, 960000.08689]
      weight: 658546.0
  a1:
    cost:
      type: quadratic
      center: [2080000.1215, 960000.1446]
      weight: 609702.0
  a2:
    cost:
      type: quadratic
      center: [2079999.8305, 959999.90318]
      weight: 15617800.0
  a3:
    cost:
      type: quadratic
      center: [2079999.95304, 960000.06182]
      weight: 35750100.0
  a4:
    cost:
      type: quadratic
      center: [2080000.1013, 960000.04459]
      weight: 21530700.0
