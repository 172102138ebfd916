# Six robots meet by a deadline, with their own positions as the flow's state. The graph switches,
# and a tenth of the messages are lost. Optimum: (0.1, -0.4), round which they form a hexagon.
duration: 25
rate: 50
algorithm: {type: fixed_time_zgs, deadline: 20}
switching:
  dwell: 2
  graphs: [ring, star, {edges: [[r1, r3], [r3, r5], [r5, r2], [r2, r6], [r6, r4], [r4, r1]]}]
network: {loss: 0.1}
robots: {feedback: true, model: unicycle, max_speed: 0.6, max_turn_rate: 2.5, radius: 0.15}
agents:
  r1: {pose: [2.5, 1, 1.5], offset: [0.6, 0.4], cost: {type: quadratic, center: pose - offset}}
  r2: {pose: [0.5, 2.5, 3], offset: [0, 0.8], cost: {type: quadratic, center: pose - offset}}
  r3: {pose: [-2, 2, -2], offset: [-0.6, 0.4], cost: {type: quadratic, center: pose - offset}}
  r4: {pose: [-3, -1, 0.5], offset: [-0.6, -0.4], cost: {type: quadratic, center: pose - offset}}
  r5: {pose: [-2, -2.5, -1], offset: [0, -0.8], cost: {type: quadratic, center: pose - offset}}
  r6:
    pose: [2, -2, 0]
    offset: [0.6, -0.4]
    cost: {type: quadratic, center: pose - offset, weight: 3}
