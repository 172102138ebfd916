# Nobody waits for a neighbour that says it has stopped hearing.
algorithm: tree_newton
seed: 1798181856756
duration: 4.16
rate: 50
problem: allocation
total: [2.482, 1.968]
events:
- at: 3.03577
  cut: [a1, a0]
  one_way: true
agents:
  a0:
    limits:
    - [0.0, 1.939]
    - [0.0, 2.792]
    cost:
      type: quadratic
      center: [2.449, 1.987]
      weight: 0.6769
    constraints: [x1 + x2 == 2.69]
  a1:
    limits:
    - [0.6385, 2.155]
    - [0.4537, 1.766]
    cost:
      type: quadratic
      center: [2.409, 2.444]
      weight: 1.418
    constraints: [x1 + x2 >= 1.064]
radio: quiet
