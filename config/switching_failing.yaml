# Each link of a ring is up 70 % of the time, and the radio is jammed for a moment. Optimum: (2, 3).
duration: 6
switching: {graphs: [ring], dwell: 0.1, links_up: 0.7}
events:
  - {at: 0.3, network: {loss: 1}}
  - {at: 0.8, network: {loss: 0}}
agents:
  r1: {cost: {type: quadratic, center: [0, 0]}}
  r2: {cost: {type: quadratic, center: [4, 0]}}
  r3: {cost: {type: quadratic, center: [5, 3]}}
  r4: {cost: {type: quadratic, center: [3, 6]}}
  r5: {cost: {type: quadratic, center: [1, 5]}}
  r6: {cost: {type: quadratic, center: [-1, 4]}}
