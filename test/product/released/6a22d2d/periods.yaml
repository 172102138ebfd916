problem: allocation
total: [10, 14, 8]
duration: 8
agents:
  slow: {limits: [0, 12], cost: {type: quadratic, center: [0, 0, 0]}, constraints: [-1 <= x2 - x1 <= 1, -1 <= x3 - x2 <= 1]}
  quick: {limits: [0, 12], cost: {type: quadratic, center: [0, 0, 0], weight: 2}}
