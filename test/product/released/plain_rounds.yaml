plugins: [own_methods.py]
algorithm: {type: plain_rounds}
rate: 20
duration: 20
agents:
  a: {cost: {type: quadratic, center: 0}}
  b: {cost: {type: quadratic, center: 3}}
  c: {cost: {type: quadratic, center: 9}}
