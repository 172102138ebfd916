# At the end of a tie, a long step that was only rounding was published unchecked, as settled.
seed: 694
duration: 0
rate: 50
algorithm: tree_newton
graph: star
agents:
  a0:
    cost:
      type: distance
      center: [0.5656649489690884]
      weight: 8.539
  a1:
    cost:
      type: distance
      center: [-5.324335051030912]
      weight: 8.539
  a2:
    cost:
      type: distance
      center: [4.7156649489690885]
      weight: 8.539
  a3:
    cost:
      type: distance
      center: [0.7256649489690884]
      weight: 8.539
  a4:
    cost:
      type: distance
      center: [10.74566494896909]
      weight: 8.539
  a5:
    cost:
      type: distance
      center: [8.465664948969088]
      weight: 8.539
  a6:
    cost:
      type: distance
      center: [-1.8343350510309118]
      weight: 8.539
  a7:
    cost:
      type: distance
      center: [-0.6543350510309116]
      weight: 8.539
  a8:
    cost:
      type: distance
      center: [4.285664948969089]
      weight: 8.539
  a9:
    cost:
      type: distance
      center: [-0.1443350510309116]
      weight: 8.539
  a10:
    cost:
      type: distance
      center: [-8.42433505103091]
      weight: 8.539
  a11:
    cost:
      type: distance
      center: [-0.5643350510309115]
      weight: 8.539
  a12:
    cost:
      type: distance
      center: [7.615664948969089]
      weight: 8.539
  a13:
    cost:
      type: distance
      center: [-8.65433505103091]
      weight: 8.539
events:
- at: 2
  agent: a1
  cost:
    type: distance
    center: [2.7256649489690883]
    weight: 8.539
