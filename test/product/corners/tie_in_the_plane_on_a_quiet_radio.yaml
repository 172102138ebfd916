# Two distances tie in the plane, so `settled` may come and go.
seed: 1800000006171
duration: 0
rate: 100
switching:
  dwell: 0.01
  graphs:
  - edges:
    - [a0, a2]
    - [a0, a1]
  - edges:
    - [a0, a1, 1.3]
    - [a0, a2, 0.97]
  - edges:
    - [a0, a2]
    - [a0, a1]
events:
- at: 0.0220101
  agent: a1
  cost:
    type: distance
    center: [2319999.992607, 200000.01011]
    weight: 1.0
- {at: 0.292569, pause: a2}
- at: 0.542569
  agent: a2
  cost:
    type: distance
    center: [2320000.005275, 200000.01028]
    weight: 1.0
- at: 0.792569
  agent: a2
  cost:
    type: distance
    center: [2319999.998236, 200000.01498]
    weight: 1.0
- at: 1.04257
  agent: a2
  cost:
    type: distance
    center: [2319999.991149, 199999.98633]
    weight: 1.0
- at: 1.29257
  agent: a2
  cost:
    type: distance
    center: [2320000.01435, 200000.01462]
    weight: 1.0
- at: 1.54257
  agent: a2
  cost:
    type: distance
    center: [2319999.99745, 200000.006505]
    weight: 1.0
- at: 1.79257
  agent: a2
  cost:
    type: quadratic
    center: [2320000.002057, 199999.993387]
    weight: 106.506
- at: 2.04257
  agent: a2
  cost:
    type: distance
    center: [2319999.991254, 200000.01492]
    weight: 1.0
- at: 2.30324
  graph:
    edges:
    - [a0, a1]
    - [a1, a2]
- at: 2.38324
  agent: a0
  cost:
    type: distance
    center: [2319999.9999317, 200000.008128]
    weight: 1.0
- at: 2.46324
  agent: a0
  cost:
    type: distance
    center: [2320000.01356, 200000.006904]
    weight: 1.0
- at: 2.54324
  agent: a0
  cost:
    type: distance
    center: [2319999.98681, 199999.998376]
    weight: 1.0
- at: 2.62324
  agent: a0
  cost:
    type: distance
    center: [2320000.01484, 200000.01232]
    weight: 1.0
- at: 2.70324
  agent: a0
  cost:
    type: distance
    center: [2320000.005921, 200000.0006063]
    weight: 1.0
- at: 2.78324
  agent: a0
  cost:
    type: distance
    center: [2320000.01315, 200000.012]
    weight: 1.0
- at: 2.86324
  agent: a0
  cost:
    type: distance
    center: [2319999.98587, 200000.009041]
    weight: 1.0
algorithm: tree_newton
agents:
  a0:
    cost:
      type: distance
      center: [2319999.98796, 199999.98733]
      weight: 1.0
  a1:
    cost:
      type: distance
      center: [2320000.003437, 200000.0125]
      weight: 1.0
  a2:
    cost:
      type: distance
      center: [2319999.98999, 200000.003819]
      weight: 1.0
radio: quiet
