plugins: [huber.py]
algorithm: {type: zisp_pi}
agents:
  a: {cost: {type: pseudo_huber, center: [0, 0]}}
  b: {cost: {type: pseudo_huber, center: [1, 2]}}
