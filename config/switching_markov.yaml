# A Markov chain: the ring is whole, or in two halves, or a base station relays. Optimum: (2, 3).
duration: 8
switching:
  dwell: 0.1
  graphs:
    - ring
    - {edges: [[r1, r2], [r2, r3], [r4, r5], [r5, r6]]}
    - star
  sequence:
    - [0.5, 0.5, 0.0]
    - [0.1, 0.7, 0.2]
    - [0.3, 0.3, 0.4]
agents:
  r1: {cost: {type: quadratic, center: [0, 0]}}
  r2: {cost: {type: quadratic, center: [4, 0]}}
  r3: {cost: {type: quadratic, center: [5, 3]}}
  r4: {cost: {type: quadratic, center: [3, 6]}}
  r5: {cost: {type: quadratic, center: [1, 5]}}
  r6: {cost: {type: quadratic, center: [-1, 4]}}
