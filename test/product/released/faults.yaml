version: 1
problem: consensus
rate: 10
duration: 60
tolerance: 1e-4
seed: 3
link_timeout: 2
start_timeout: 5
algorithm: {type: fixed_time_zgs, alpha1: 2, alpha2: 2, p: 3, q: 2, metric: 1}
switching: {dwell: 0.5, graphs: [ring, {edges: [[a, b, 2], [b, c]]}]}
network: {loss: 0.1, delay: 0.02, jitter: 0.02, duplicate: 0.1}
events:
  - {at: 1, kill: c}
  - {at: 2, start: c}
  - {at: 3, pause: b}
  - {at: 4, resume: b}
  - {at: 5, cut: [a, b], one_way: true}
  - {at: 6, restore: [a, b]}
  - {at: 7, graph: {type: random, degree: 2, seed: 1}}
  - {at: 8, agent: a, cost: {type: quadratic, center: 1}}
agents:
  a: {cost: {type: quadratic, center: 0, weight: 2}}
  b: {rate: 5, start: 1, cost: {type: expression, f: cosh(x - 2), dimension: 1}}
  c: {cost: {type: quadratic, center: 3}}
