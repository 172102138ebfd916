# Under switching the quickest step was stable, and the slightly smaller one that was chosen was not.
agents:
  a0:
    cost:
      center: [-610.0277, 700.2072]
      type: quadratic
      weight:
      - [0.0491954, 0.00848777]
      - [0.00848777, 0.0437629]
  a1:
    cost:
      center: [-610.2241, 700.1758]
      type: quadratic
      weight:
      - [0.254692, -0.0106218]
      - [-0.0106218, 0.269132]
  a2:
    cost:
      center: [-610.2528, 699.8501]
      type: quadratic
      weight:
      - [0.0573495, -0.00773743]
      - [-0.00773743, 0.0396057]
  a3:
    cost:
      center: [-610.2616, 699.96913]
      type: quadratic
      weight:
      - [0.16207, -0.0615722]
      - [-0.0615722, 0.134171]
  a4:
    cost:
      center: [-610.1885, 699.7541]
      type: quadratic
      weight:
      - [0.11117, -0.0758121]
      - [-0.0758121, 0.204937]
  a5:
    cost:
      center: [-610.01598, 700.1333]
      type: quadratic
      weight:
      - [0.158731, 0.0772787]
      - [0.0772787, 0.179242]
    start: [-610.2676, 699.7437]
algorithm: diging
duration: 0
rate: 20
seed: 1802900000687
switching:
  dwell: 0.03
  graphs:
  - edges:
    - [a0, a1, 1.6]
    - [a2, a3, 0.8]
  - edges:
    - [a1, a2, 1.1]
    - [a2, a5, 1.9]
  - edges:
    - [a1, a4, 1.8]
    - [a3, a5, 2.0]
  - edges:
    - [a2, a4, 1.1]
tolerance: 2.1e-07
