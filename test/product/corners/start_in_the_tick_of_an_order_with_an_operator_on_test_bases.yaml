# An agent starts in the tick of a moving order, and takes that as it would have been a tick before.
seed: 1801400006103
duration: 0
rate: 12.5
network: {loss: 0.45, delay: 0.12, jitter: 0.19, duplicate: 0.16, range: 3.8}
robots: {}
switching:
  dwell: 2.239
  graphs:
  - edges:
    - [a0, a1]
  - path
  - edges:
    - [a0, a1]
events:
- at: 0.19512
  agent: a1
  cost:
    type: quadratic
    center: [0.735, -0.5489]
    weight: 0.130948
- at: 0.8394
  order: {shape: circle, heading: 1.21}
- at: 1.254
  order: {goto: null, shape: line, heading: 0.945}
- at: 3.514
  order:
    goto: [0.84, -0.19]
    shape: circle
    heading: -1.66
- {at: 3.543, start: a0}
- at: 3.573
  order:
    goto: [-0.93 + 0.076*sin(t/4), -0.4 + -0.033*t]
    spacing: 0.76
    heading: -2.32
algorithm: zgs
agents:
  a0:
    cost: {type: quadratic, center: pose, weight: 0.120015}
    pose: [-0.83, 0.19, 0.655]
    standby: true
  a1:
    cost:
      type: quadratic
      center: [-0.4643, 0.4245]
      weight: [18.2054, 19.954]
    pose: [0.68, 1.08, 0.931]
