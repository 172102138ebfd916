problem: allocation
cap: {file: limit.csv}
duration: 8
radio: quiet
events: [{at: 1, start: guest}, {at: 2, leave: van}, {at: 5, cap: 20}]
agents:
  car: {limits: [6, 16], cost: {type: quadratic, center: 16}}
  van: {limits: [0, 16], cost: {type: quadratic, center: 16, weight: 2}}
  charger: {limits: [0, 0], cost: {type: quadratic, center: 0}}
  guest: {standby: true, limits: [0, 16], cost: {type: quadratic, center: 12}}
