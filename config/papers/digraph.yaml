# The ARNH paper's setting: logistic regression on an unbalanced digraph of ten agents.
duration: 20
tolerance: 1e-8
algorithm: {type: arnh}
graph: {type: random, degree: 3, directed: true}
agents:
  a1: {cost: &samples {type: logistic, data: data/classes.csv, regularization: 0.1, intercept: false, part: [1, 10]}}
  a2: {cost: {<<: *samples, part: [2, 10]}}
  a3: {cost: {<<: *samples, part: [3, 10]}}
  a4: {cost: {<<: *samples, part: [4, 10]}}
  a5: {cost: {<<: *samples, part: [5, 10]}}
  a6: {cost: {<<: *samples, part: [6, 10]}}
  a7: {cost: {<<: *samples, part: [7, 10]}}
  a8: {cost: {<<: *samples, part: [8, 10]}}
  a9: {cost: {<<: *samples, part: [9, 10]}}
  a10: {cost: {<<: *samples, part: [10, 10]}}
