rate: 10
duration: 8
agents:
  a: {cost: &fit {type: ridge, data: fit.csv, target: y, part: [1, 2], regularization: 0.5, decimal: ".", basis: {type: polynomial, degree: 1, constant: true}}}
  b: {cost: {<<: *fit, part: [2, 2]}}
