# Neither graph is connected, but together they are a ring. Optimum: (2, 3).
duration: 12
switching:
  dwell: 0.25
  graphs:
    - {edges: [[r1, r2], [r3, r4], [r5, r6]]}
    - {edges: [[r2, r3], [r4, r5], [r6, r1]]}
agents:
  r1: {cost: {type: quadratic, center: [0, 0]}}
  r2: {cost: {type: quadratic, center: [4, 0]}}
  r3: {cost: {type: quadratic, center: [5, 3]}}
  r4: {cost: {type: quadratic, center: [3, 6]}}
  r5: {cost: {type: quadratic, center: [1, 5]}}
  r6: {cost: {type: quadratic, center: [-1, 4]}}
