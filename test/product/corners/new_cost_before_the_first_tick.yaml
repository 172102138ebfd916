# A change before the first tick puts up the fence like any other.
algorithm: fixed_time_zgs
seed: 1798181854559
duration: 0.4
rate: 10
network: {delay: 0.18}
events:
- at: 0.0159198
  agent: a1
  cost:
    type: quadratic
    center: [-2799994.681, -40107.3]
    weight:
    - [8.05329e-05, 6.34716e-05]
    - [6.34716e-05, 0.00012225]
agents:
  a0:
    cost:
      type: quadratic
      center: [-2800103.6, -40042.09]
      weight:
      - [6.07851e-05, -3.56399e-06]
      - [-3.56399e-06, 7.56223e-05]
  a1:
    cost:
      type: quadratic
      center: [-2800085.89, -40285.0]
      weight:
      - [0.00143411, -0.000127014]
      - [-0.000127014, 0.00103142]
