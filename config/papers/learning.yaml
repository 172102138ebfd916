# The learning paper's study of gains: sin(x) with 20 features and a regularisation of 0.03.
rate: 100
duration: 30
tolerance: 1e-6
algorithm: {type: finite_time_zgs, gain: 0.5, exponent: 0.02}
graph: ring
agents:
  a1:
    cost: &samples
      type: ridge
      data: data/sine.csv
      basis: {type: random, features: 20}
      regularization: 0.03
      part: [1, 40]
  a2: {cost: {<<: *samples, part: [2, 40]}}
  a3: {cost: {<<: *samples, part: [3, 40]}}
  a4: {cost: {<<: *samples, part: [4, 40]}}
