# The six sextic costs of the finite-time paper, on a graph with its lambda2 = 0.5858. Optimum: 3.5.
duration: 20
tolerance: 1e-9
algorithm: {type: finite_time_zgs, gain: 10, exponent: 0.5}
graph: {edges: [[a1, a3], [a2, a4], [a3, a5], [a3, a6], [a4, a5], [a4, a6]]}
agents:
  a1: {cost: {type: expression, f: (x - 1)^6/8 + 3/4*(x - 1)^2}}
  a2: {cost: {type: expression, f: (x - 2)^6/8 + 3/4*(x - 2)^2}}
  a3: {cost: {type: expression, f: (x - 3)^6/8 + 3/4*(x - 3)^2}}
  a4: {cost: {type: expression, f: (x - 4)^6/8 + 3/4*(x - 4)^2}}
  a5: {cost: {type: expression, f: (x - 5)^6/8 + 3/4*(x - 5)^2}}
  a6: {cost: {type: expression, f: (x - 6)^6/8 + 3/4*(x - 6)^2}}
