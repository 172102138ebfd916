# The measured round trip is now above a tenth of the dwell and now below, beside a very soft hub.
seed: 1800100003757
duration: 0
rate: 50
network: {loss: 0.35, delay: 0.0012, jitter: 0.035, duplicate: 0.29}
switching:
  dwell: 1.305
  graphs:
  - star
  - {type: path}
events:
- {at: 0.0352013, start: a0}
algorithm: {type: fixed_time_zgs, alpha1: 0.22685033218660483, alpha2: 9.465193888445463e-06, p: 3, q: 2}
agents:
  a0:
    cost:
      type: quadratic
      center: [-1092.0, 748.4, 868.0]
      weight: 1.63787e-06
  a1:
    cost:
      type: quadratic
      center: [-718.4, -1295.0, -594.8]
      weight: 0.000223882
  a2:
    cost:
      type: quadratic
      center: [-427.0, 356.5, -415.87]
      weight: 6.40591e-06
  a3:
    cost:
      type: quadratic
      center: [-962.1, 857.7, -260.9]
      weight: 5.19395e-05
  a4:
    cost:
      type: quadratic
      center: [606.6, 1251.0, 670.0]
      weight: [4.03284e-05, 2.60591e-05, 2.48055e-05]
