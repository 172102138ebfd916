# meet.yaml
duration: 3    # seconds
graph: ring    # who hears whom: a-b, b-c, c-d and d-a
agents:
  a: {cost: {type: quadratic, center: [0, 0]}}
  b: {cost: {type: quadratic, center: [6, 0]}}
  c: {cost: {type: quadratic, center: [6, 6]}}
  d: {cost: {type: quadratic, center: [0, 6], weight: 3}}
