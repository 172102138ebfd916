# In UTM coordinates, each step against the inertia of a long dwell is less than the gap between floats.
seed: 1800900013270
duration: 0
rate: 10
tolerance: 2.2e-08
switching:
  dwell: 20.08
  graphs:
  - {type: star}
  - {type: random, degree: 3, seed: 38}
algorithm: aip_pi
agents:
  a0:
    cost:
      type: quadratic
      center: [480000.02049, -3640000.1985]
      weight: 5693.57
  a1:
    cost:
      type: quadratic
      center: [480000.1423, -3639999.92889]
      weight: 6375.14
  a2:
    cost:
      type: quadratic
      center: [479999.98728, -3639999.8273]
      weight: [20779.7, 33074.4]
  a3:
    cost:
      type: quadratic
      center: [479999.97472, -3640000.1615]
      weight: [16277.6, 13112.0]
  a4:
    cost:
      type: quadratic
      center: [479999.8512, -3640000.1325]
      weight: 13166.1
  a5:
    cost:
      type: quadratic
      center: [480000.04841, -3640000.1507]
      weight: 12312.6
  a6:
    cost:
      type: quadratic
      center: [479999.93638, -3639999.993728]
      weight: 10664.5
