# An event-triggered control law. Compare `packets_per_second` in its summary with that of
# `--set algorithm.threshold=0 --set algorithm.floor=0`, where agents send at every tick.
plugins: [event_triggered.py]
algorithm: {type: event_triggered, threshold: 0.1}
duration: 15
tolerance: 1.0e-3
graph: ring
agents:
  a: {cost: {type: quadratic, center: [0, 0]}}
  b: {cost: {type: quadratic, center: [4, 0]}}
  c: {cost: {type: quadratic, center: [6, 4]}}
  d: {cost: {type: quadratic, center: [3, 4]}}
  e: {cost: {type: quadratic, center: [-1, 2]}}
  f: {cost: {type: quadratic, center: [0, -4]}}
