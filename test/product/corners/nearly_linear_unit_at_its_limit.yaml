# One unit sets the price in the end. Gains that suit its curvature there would never bring the price to it.
algorithm: zisp_pi
seed: 1798570011571
duration: 142.05
rate: 100
network: {}
problem: allocation
tolerance: 0.1515
total: 1.395
failover: majority
agents:
  a0:
    cost: {type: expression, f: 6700.0*(1e-6*(x/0.99)^2 + 1.36*(x/0.99))}
    limits: [0.4347, 1.622]
  a1:
    cost: {type: expression, f: 6700.0*((x/0.99)/(1.992 - (x/0.99)))}
    limits: [0.2913, 1.516]
