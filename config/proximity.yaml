# A rendezvous of robots that hear each other only within 2.5 m. They start as a chain, and gain
# links as they close in. Optimum: (0, 0.5).
rate: 50
duration: 30
network: {range: 2.5}
robots: {model: unicycle, max_speed: 0.6}
agents:
  r1: {pose: [-3.5, -1.5, 0], cost: {type: quadratic, center: pose}}
  r2: {pose: [-3, 0.7, 0], cost: {type: quadratic, center: pose}}
  r3: {pose: [-1.2, 2.3, 0], cost: {type: quadratic, center: pose}}
  r4: {pose: [1.2, 2.3, 3], cost: {type: quadratic, center: pose}}
  r5: {pose: [3, 0.7, 3], cost: {type: quadratic, center: pose}}
  r6: {pose: [3.5, -1.5, 3], cost: {type: quadratic, center: pose}}
