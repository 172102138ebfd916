# A new graph that switched no link off doubled the wait of an agent that restarted alone.
algorithm: tree_newton
seed: 1802700001404
duration: 13.4
rate: 10
network: {loss: 0.32}
graph:
  edges:
  - [a0, a1, 0.69]
events:
- at: 2.85985
  cut: [a1, a0]
- {at: 2.97251, graph: complete}
- {at: 6.818, start: a1}
agents:
  a0:
    cost:
      type: quadratic
      center: [639739.5, -2479883.7]
      weight: [0.405058, 0.878938]
  a1:
    cost:
      type: quadratic
      center: [639759.4, -2480028.16]
      weight: [0.815396, 0.817364]
