# Thirds of a ring, in a random order and for random times. Optimum: (2, 3).
duration: 20
switching:
  sequence: random
  dwell: {min: 0.05, max: 0.15}
  graphs:
    - {edges: [[r1, r2], [r4, r5]]}
    - {edges: [[r2, r3], [r5, r6]]}
    - {edges: [[r3, r4], [r6, r1]]}
agents:
  r1: {cost: {type: quadratic, center: [0, 0]}}
  r2: {cost: {type: quadratic, center: [4, 0]}}
  r3: {cost: {type: quadratic, center: [5, 3]}}
  r4: {cost: {type: quadratic, center: [3, 6]}}
  r5: {cost: {type: quadratic, center: [1, 5]}}
  r6: {cost: {type: quadratic, center: [-1, 4]}}
