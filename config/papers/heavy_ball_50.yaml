# The heavy-ball paper's logistic regression: 50 agents with six samples each.
duration: 40
tolerance: 1e-8
algorithm: {type: ftc_heavy_ball}
graph: {type: random, degree: 5}
agents:
  a1: {cost: &samples {type: logistic, data: data/clouds.csv, regularization: 1, intercept: false, part: [1, 200]}}
  a2: {cost: {<<: *samples, part: [2, 200]}}
  a3: {cost: {<<: *samples, part: [3, 200]}}
  a4: {cost: {<<: *samples, part: [4, 200]}}
  a5: {cost: {<<: *samples, part: [5, 200]}}
  a6: {cost: {<<: *samples, part: [6, 200]}}
  a7: {cost: {<<: *samples, part: [7, 200]}}
  a8: {cost: {<<: *samples, part: [8, 200]}}
  a9: {cost: {<<: *samples, part: [9, 200]}}
  a10: {cost: {<<: *samples, part: [10, 200]}}
  a11: {cost: {<<: *samples, part: [11, 200]}}
  a12: {cost: {<<: *samples, part: [12, 200]}}
  a13: {cost: {<<: *samples, part: [13, 200]}}
  a14: {cost: {<<: *samples, part: [14, 200]}}
  a15: {cost: {<<: *samples, part: [15, 200]}}
  a16: {cost: {<<: *samples, part: [16, 200]}}
  a17: {cost: {<<: *samples, part: [17, 200]}}
  a18: {cost: {<<: *samples, part: [18, 200]}}
  a19: {cost: {<<: *samples, part: [19, 200]}}
  a20: {cost: {<<: *samples, part: [20, 200]}}
  a21: {cost: {<<: *samples, part: [21, 200]}}
  a22: {cost: {<<: *samples, part: [22, 200]}}
  a23: {cost: {<<: *samples, part: [23, 200]}}
  a24: {cost: {<<: *samples, part: [24, 200]}}
  a25: {cost: {<<: *samples, part: [25, 200]}}
  a26: {cost: {<<: *samples, part: [26, 200]}}
  a27: {cost: {<<: *samples, part: [27, 200]}}
  a28: {cost: {<<: *samples, part: [28, 200]}}
  a29: {cost: {<<: *samples, part: [29, 200]}}
  a30: {cost: {<<: *samples, part: [30, 200]}}
  a31: {cost: {<<: *samples, part: [31, 200]}}
  a32: {cost: {<<: *samples, part: [32, 200]}}
  a33: {cost: {<<: *samples, part: [33, 200]}}
  a34: {cost: {<<: *samples, part: [34, 200]}}
  a35: {cost: {<<: *samples, part: [35, 200]}}
  a36: {cost: {<<: *samples, part: [36, 200]}}
  a37: {cost: {<<: *samples, part: [37, 200]}}
  a38: {cost: {<<: *samples, part: [38, 200]}}
  a39: {cost: {<<: *samples, part: [39, 200]}}
  a40: {cost: {<<: *samples, part: [40, 200]}}
  a41: {cost: {<<: *samples, part: [41, 200]}}
  a42: {cost: {<<: *samples, part: [42, 200]}}
  a43: {cost: {<<: *samples, part: [43, 200]}}
  a44: {cost: {<<: *samples, part: [44, 200]}}
  a45: {cost: {<<: *samples, part: [45, 200]}}
  a46: {cost: {<<: *samples, part: [46, 200]}}
  a47: {cost: {<<: *samples, part: [47, 200]}}
  a48: {cost: {<<: *samples, part: [48, 200]}}
  a49: {cost: {<<: *samples, part: [49, 200]}}
  a50: {cost: {<<: *samples, part: [50, 200]}}
