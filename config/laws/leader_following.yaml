# Only the leader knows a target that moves along a line. It hears nobody, and the followers
# hear it through a directed graph that switches. Their own costs only say where they start.
plugins: [leader_following.py]
algorithm: {type: leader_following, leader: lead}
duration: 15
tolerance: 0.1
switching:
  dwell: 0.5
  graphs:
    - {directed: true, edges: [[lead, a], [a, b], [b, c]]}
    - {directed: true, edges: [[lead, c], [c, b], [b, a]]}
agents:
  lead: {cost: {type: quadratic, center: [0.3*t, 1 + 0.1*t]}}
  a: {cost: {type: quadratic, center: [-2, 3]}}
  b: {cost: {type: quadratic, center: [-3, 0]}}
  c: {cost: {type: quadratic, center: [0, -2]}}
