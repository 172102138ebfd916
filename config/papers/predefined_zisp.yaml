# The predefined-time paper's example with its 0.2 s deadline and plain gains, at 10 kHz.
rate: 10000
duration: 0.3
tolerance: 1e-4
algorithm: {type: zisp_pi, deadline: 0.2, gain: 1}
graph: ring
agents:
  r1: {start: 1, integral: 0.2, cost: {type: expression, f: x^2/2 - 6}}
  r2: {start: 7, integral: 0.6, cost: {type: expression, f: exp(-x/2)/2}}
  r3: {start: 3, integral: -0.2, cost: {type: expression, f: (x - 2)^2 + exp(-0.1*x)}}
  r4: {start: -1, integral: -0.6, cost: {type: expression, f: x^2*log(2 + x^2)}}
