# The three units of `dispatch` follow a load that swings from 350 to 1150 MW, into their limits.
problem: allocation
total: 750 + 400*sin(2*pi*t/20)
rate: 50
duration: 20
tolerance: 15
algorithm: {type: tree_newton}
graph: path
agents:
  unit1: {limits: [150, 600], cost: {type: expression, f: 561 + 7.92*x + 0.001562*x^2}}
  unit2: {limits: [100, 400], cost: {type: expression, f: 310 + 7.85*x + 0.00194*x^2}}
  unit3: {limits: [50, 200], cost: {type: expression, f: 78 + 7.97*x + 0.00482*x^2}}
