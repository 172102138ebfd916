# Three robots cross the hall of hall.sdf, round its pillar. See docs/gazebo.md.
duration: 35
rate: 50
robots:
  radius: 0.2
  keep_out: [{center: [0, 0], radius: 0.3}]
agents:
  r1: {pose: [-1.5, 0, 0], offset: [1.5, 0], cost: {type: quadratic, center: [0, 0]}}
  r2: {pose: [1, 1.2, 3], offset: [-1, -1.2], cost: {type: quadratic, center: [0, 0]}}
  r3: {pose: [1, -1.2, 3], offset: [-1, 1.2], cost: {type: quadratic, center: [0, 0]}}
