# Connected graphs in a cycle: the setting of Theorem 2 of the fixed-time paper. Optimum: (2, 3).
duration: 4
algorithm: {type: fixed_time_zgs, alpha1: 1, alpha2: 1, p: 3, q: 2}
switching: {dwell: 0.5, graphs: [ring, star, path]}
agents:
  r1: {cost: {type: quadratic, center: [0, 0]}}
  r2: {cost: {type: quadratic, center: [4, 0]}}
  r3: {cost: {type: quadratic, center: [5, 3]}}
  r4: {cost: {type: quadratic, center: [3, 6]}}
  r5: {cost: {type: quadratic, center: [1, 5]}}
  r6: {cost: {type: quadratic, center: [-1, 4]}}
