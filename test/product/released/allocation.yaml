problem: allocation
rate: 10
duration: 25
tolerance: 1e-4
algorithm: {type: zisp_pi, deadline: 24}
agents:
  a: {demand: 10, integral: 1, limits: [0, 12], cost: {type: expression, f: x^2}}
  b: {demand: 20, integral: -1, limits: [0, null], cost: {type: expression, f: 2*x^2}}
