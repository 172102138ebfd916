duration: 8
network: {capacity: 5000}
agents:
  a: {cost: {type: quadratic, center: [6, 0]}, limits: [[-5, 5], [0, null]]}
  b: {cost: {type: quadratic, center: [0, 0]}, constraints: [x1^2 + x2^2 <= 1]}
  c: {cost: {type: expression, f: abs(x1 - 3) + x2^2}, constraints: [0 <= x1 + x2 <= 4]}
