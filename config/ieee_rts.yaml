# The generators of the IEEE Reliability Test System at its peak load, in MW and dollars an hour.
# Every unit must run at its minimum at least. The oil turbines (u20) and hydro units (u50) have linear
# costs, and the synchronous condenser has equal limits. The power network's own limits are left out.
#
# Source: IEEE Reliability Test System Task Force, "IEEE reliability test system", IEEE Transactions on
# Power Apparatus and Systems 98(6), 1979. The figures are those of MATPOWER's case24_ieee_rts, which
# Bruce Wollenberg provided, with costs from the Georgia Tech Power Systems Control and Automation Lab.
problem: allocation
total: 2850
rate: 20
duration: 15
graph: {type: random, degree: 4}
agents:
  u20_1: &u20 {limits: [16, 20], cost: {type: expression, f: 130*x + 400.6849}}
  u20_2: *u20
  u76_1: &u76 {limits: [15.2, 76], cost: {type: expression, f: 0.014142*x^2 + 16.0811*x + 212.3076}}
  u76_2: *u76
  u20_3: *u20
  u20_4: *u20
  u76_3: *u76
  u76_4: *u76
  u100_1: &u100 {limits: [25, 100], cost: {type: expression, f: 0.052672*x^2 + 43.6615*x + 781.521}}
  u100_2: *u100
  u100_3: *u100
  u197_1: &u197 {limits: [69, 197], cost: {type: expression, f: 0.00717*x^2 + 48.5804*x + 832.7575}}
  u197_2: *u197
  u197_3: *u197
  condenser: {limits: [0, 0], cost: {type: expression, f: 0*x}}
  u12_1: &u12 {limits: [2.4, 12], cost: {type: expression, f: 0.328412*x^2 + 56.564*x + 86.3852}}
  u12_2: *u12
  u12_3: *u12
  u12_4: *u12
  u12_5: *u12
  u155_1: &u155 {limits: [54.3, 155], cost: {type: expression, f: 0.008342*x^2 + 12.3883*x + 382.2391}}
  u155_2: *u155
  u400_1: &u400 {limits: [100, 400], cost: {type: expression, f: 0.000213*x^2 + 4.4231*x + 395.3749}}
  u400_2: *u400
  u50_1: &u50 {limits: [10, 50], cost: {type: expression, f: 0.001*x + 0.001}}
  u50_2: *u50
  u50_3: *u50
  u50_4: *u50
  u50_5: *u50
  u50_6: *u50
  u155_3: *u155
  u155_4: *u155
  u350_1: {limits: [140, 350], cost: {type: expression, f: 0.004895*x^2 + 11.8495*x + 665.1094}}
