# Six robots agree on the point that is closest to them all, and gather round it.
# r6 is low on battery: its weight of 3 pulls the point towards it. Optimum: (0.25, -0.5).
duration: 20
algorithm: {type: fixed_time_zgs, deadline: 8}  # with time to spare, the flow follows its own law
graph: ring
robots: {model: unicycle, max_speed: 0.6, max_turn_rate: 2.5, radius: 0.15}
agents:
  r1: {pose: [2.5, 1, 1.5], cost: {type: quadratic, center: pose}}
  r2: {pose: [0.5, 2.5, 3], cost: {type: quadratic, center: pose}}
  r3: {pose: [-2, 2, -2], cost: {type: quadratic, center: pose}}
  r4: {pose: [-3, -1, 0.5], cost: {type: quadratic, center: pose}}
  r5: {pose: [-2, -2.5, -1], cost: {type: quadratic, center: pose}}
  r6: {pose: [2, -2, 0], cost: {type: quadratic, center: pose, weight: 3}}
