rate: 10
duration: 10
tolerance: 1e-4
algorithm: extra
agents:
  a: {cost: {type: logistic, data: samples.csv, part: [1, 2]}}
  b: {cost: {type: logistic, data: samples.csv, part: [2, 2]}}
