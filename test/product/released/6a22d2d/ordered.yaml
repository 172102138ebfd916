duration: 45
rate: 25
radio: quiet
robots:
  arena: [[-1, -2], [5, -2], [5, 2], [-1, 2]]
  keep_out: [[[3, -0.4], [3.6, -0.4], [3.6, 0.4], [3, 0.4]], {center: [4.5, 1.5], radius: 0.2}]
shapes:
  arrow: [[0.5, 0], [0, 0.6], [0, -0.6]]
order: {goto: [1, 0], shape: arrow}
events: [{at: 15, order: {goto: [1.5, 0], shape: line, spacing: 0.8, heading: 1.57, speed: 0.2}}]
agents:
  a: {pose: [0, 0, 0], offset: [0, 0], cost: {type: quadratic, center: pose - offset}}
  b: {pose: [0, 1, 0], offset: [0, 1], cost: {type: quadratic, center: pose - offset}}
  c: {pose: [0, -1, 0], offset: [0, -1], cost: {type: quadratic, center: pose - offset}}
