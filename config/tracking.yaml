# Four robots keep a square round a target that circles at 8 cm/s. Each sees it with its own bias.
# The biases cancel, so the optimum is (1.6 cos(t/20), 1.6 sin(t/20)).
rate: 50
duration: 60
tolerance: 0.05
algorithm: {type: tree_newton}
graph: ring
robots: {model: unicycle, max_speed: 0.5}
agents:
  r1:
    pose: [3, 1.5, 3]
    offset: [0.5, 0.5]
    cost: {type: quadratic, center: [1.6*cos(t/20) + 0.2, 1.6*sin(t/20)]}
  r2:
    pose: [0, 1.5, 0]
    offset: [-0.5, 0.5]
    cost: {type: quadratic, center: [1.6*cos(t/20) - 0.2, 1.6*sin(t/20)]}
  r3:
    pose: [0, -1.5, 0]
    offset: [-0.5, -0.5]
    cost: {type: quadratic, center: [1.6*cos(t/20), 1.6*sin(t/20) + 0.2]}
  r4:
    pose: [3, -1.5, 3]
    offset: [0.5, -0.5]
    cost: {type: quadratic, center: [1.6*cos(t/20), 1.6*sin(t/20) - 0.2]}
