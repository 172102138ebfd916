# The ring splits, and heals. Optimum: (2, 3); while split, (3, 1) for r1-r3 and (1, 5) for r4-r6.
duration: 9
graph: ring
events:
  - {at: 3, graph: {edges: [[r1, r2], [r2, r3], [r4, r5], [r5, r6]]}}
  - {at: 6, graph: ring}
agents:
  r1: {cost: {type: quadratic, center: [0, 0]}}
  r2: {cost: {type: quadratic, center: [4, 0]}}
  r3: {cost: {type: quadratic, center: [5, 3]}}
  r4: {cost: {type: quadratic, center: [3, 6]}}
  r5: {cost: {type: quadratic, center: [1, 5]}}
  r6: {cost: {type: quadratic, center: [-1, 4]}}
