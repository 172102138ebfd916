# A restarted agent heard a neighbour that could not answer, and held up every wave meanwhile.
algorithm: tree_newton
seed: 1801600019720
duration: 2.04
rate: 50
events:
- at: 0.0173238
  cut: [a3, a2]
  one_way: true
- {at: 1.01732, start: a3}
agents:
  a0:
    cost:
      type: quadratic
      center: [-0.03204]
      weight:
      - [6167.61]
  a1:
    cost:
      type: quadratic
      center: [-0.1632]
      weight:
      - [10141.1]
  a2:
    cost:
      type: quadratic
      center: [-0.1566]
      weight:
      - [1132.13]
  a3:
    cost:
      type: quadratic
      center: [-0.3203]
      weight:
      - [14506.9]
