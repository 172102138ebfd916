# A second-order control law. Six agents on a ring end at the mean of their centres, (2, 1).
plugins: [second_order.py]
algorithm: {type: second_order, damping: 3}
duration: 30
tolerance: 1.0e-3
graph: ring
agents:
  a: {cost: {type: quadratic, center: [0, 0], weight: 2}}
  b: {cost: {type: quadratic, center: [4, 0], weight: 2}}
  c: {cost: {type: quadratic, center: [6, 4], weight: 2}}
  d: {cost: {type: quadratic, center: [3, 4], weight: 2}}
  e: {cost: {type: quadratic, center: [-1, 2], weight: 2}}
  f: {cost: {type: quadratic, center: [0, -4], weight: 2}}
