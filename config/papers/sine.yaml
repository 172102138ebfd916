# The learning paper's fit of sin(x): 10,000 samples shared by four agents, powers 1 to 13.
duration: 5
tolerance: 1e-8
algorithm: {type: finite_time_zgs}
graph: ring
agents:
  a1:
    cost: &samples
      type: ridge
      data: data/sine.csv
      basis: {type: polynomial, degree: 13, constant: false}
      part: [1, 4]
      regularization: 0.3842
  a2: {cost: {<<: *samples, part: [2, 4], regularization: 0.7459}}
  a3: {cost: {<<: *samples, part: [3, 4], regularization: 0.9625}}
  a4: {cost: {<<: *samples, part: [4, 4], regularization: 0.0321}}
