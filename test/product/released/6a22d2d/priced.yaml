duration: 3
algorithm: tree_newton
agents:
  a: {cost: {type: ridge, data: houses.csv, intercept: true, part: [1, 2]}}
  b: {cost: {type: ridge, data: houses.csv, intercept: true, part: [2, 2]}}
