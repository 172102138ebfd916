# trio.yaml
duration: 0    # until stopped
rate: 25
robots:
  max_speed: 0.5
  radius: 0.15
  arena: [[-1, -2], [5, -2], [5, 2], [-1, 2]]
  keep_out:
    - [[3, -0.4], [3.6, -0.4], [3.6, 0.4], [3, 0.4]]    # a table
    - {center: [4.5, 1.5], radius: 0.2}                 # a pillar
shapes:
  arrow: [[0.5, 0], [0, 0.6], [0, -0.6]]
agents:
  a: {pose: [0, 0, 0], offset: [0, 0], cost: {type: quadratic, center: pose - offset}}
  b: {pose: [0, 1, 0], offset: [0, 1], cost: {type: quadratic, center: pose - offset}}
  c: {pose: [0, -1, 0], offset: [0, -1], cost: {type: quadratic, center: pose - offset}}
