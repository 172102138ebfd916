# A robot wakes from a long pause, in which the others have shared out the places anew.
seed: 1801300002738
duration: 0
rate: 25
network: {loss: 0.18, delay: 0.015}
robots:
  arena:
  - [1.863, -1.01]
  - [1.863, 1.82]
  - [-0.857, 1.82]
  - [-0.857, -1.01]
graph:
  edges:
  - [a0, a2]
  - [a0, a1]
events:
- at: 0.297881
  agent: a1
  cost: {type: expression, f: 22.0*(sqrt(1 + ((x1 - (0.02469))/1.0)^2 + ((x2 - (-0.7619))/1.0)^2))}
- at: 1.082
  order: {speed: 0.52}
- {at: 4.88684, pause: a0}
- at: 5.56019
  cut: [a0, a2]
  one_way: true
- {at: 20.8536, resume: a0}
- {at: 21.1271, kill: a1}
algorithm: {type: tree_newton}
agents:
  a0:
    cost: {type: expression, f: 22.0*((-0.38*((x1 - (-0.7229))/1.0) + -0.51*((x2 - (0.2859))/1.0))^4/4 + (((x1 - (-0.7229))/1.0)^2 + ((x2 - (0.2859))/1.0)^2)/20)}
    pose: [0.54, 0.59, -1.51]
    offset: [0.09, 0.52]
  a1:
    rate: 12.5
    cost: {type: expression, f: 22.0*((0.4*((x1 - (0.1554))/1.0) + -0.23*((x2 - (-0.02419))/1.0))^4/4 + (((x1 - (0.1554))/1.0)^2 + ((x2 - (-0.02419))/1.0)^2)/20)}
    pose: [-0.05, 0.81, 2.5]
    offset: [0.57, -0.66]
  a2:
    cost: {type: expression, f: 22.0*(1/(6 - ((x1 - (-0.151))/1.0)) + ((x1 - (-0.151))/1.0)^2 + ((x2 - (0.4821))/1.0)^2)}
    pose: [-0.23, 0.3, 1.92]
    offset: [0.65, 0.36]
order:
  goto: [0.8, -0.38]
  shape: circle
radio: quiet
