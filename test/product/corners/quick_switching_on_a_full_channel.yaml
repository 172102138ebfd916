# On a full channel a round trip takes twenty times the stated one, and the springs must hold that long.
algorithm: zisp_pi
seed: 1799700017287
duration: 4.23
rate: 100
switching:
  dwell: 0.01
  graphs:
  - edges:
    - [a0, a1]
    - [a1, a2]
    - [a3, a4]
    - [a5, a6]
    - [a7, a8]
  - edges:
    - [a0, a9]
    - [a2, a3]
    - [a4, a5]
    - [a6, a7]
    - [a8, a9]
events:
- at: 0.409422
  cut: [a7, a4]
agents:
  a0:
    cost:
      type: quadratic
      center: [-992.7, -921.21]
      weight:
      - [0.0029786, 0.000369449]
      - [0.000369449, 0.00173719]
  a1:
    cost:
      type: quadratic
      center: [-769.23, -860.98]
      weight:
      - [0.617576, -0.0706263]
      - [-0.0706263, 0.251149]
  a2:
    cost:
      type: quadratic
      center: [-788.15, -916.49]
      weight:
      - [0.194508, -0.0435676]
      - [-0.0435676, 0.722304]
  a3:
    cost:
      type: quadratic
      center: [-1062.8, -747.2]
      weight:
      - [0.0467549, 0.00138695]
      - [0.00138695, 0.134513]
  a4:
    cost:
      type: quadratic
      center: [-722.5, -762.0]
      weight:
      - [0.348298, 0.0675321]
      - [0.0675321, 0.196456]
  a5:
    cost:
      type: quadratic
      center: [-744.7, -791.9]
      weight:
      - [0.00988765, 0.000150825]
      - [0.000150825, 0.00984266]
  a6:
    cost:
      type: quadratic
      center: [-716.1, -827.57]
      weight:
      - [0.057501, -0.00662278]
      - [-0.00662278, 0.0342588]
  a7:
    cost:
      type: quadratic
      center: [-819.83, -757.53]
      weight:
      - [0.139427, 0.0184576]
      - [0.0184576, 0.206544]
  a8:
    cost:
      type: quadratic
      center: [-1033.7, -853.705]
      weight:
      - [0.21771, 0.0635949]
      - [0.0635949, 0.203659]
  a9:
    cost:
      type: quadratic
      center: [-961.0, -1008.5]
      weight:
      - [0.0434737, -0.00697383]
      - [-0.00697383, 0.0449954]
network: {capacity: 720.0}
