plugins: [saturated.py]
algorithm: {type: saturated_zgs, gain: 5}
agents:
  a: {cost: {type: quadratic, center: 0}}
  b: {cost: {type: quadratic, center: 8}}
