# fleet.yaml
duration: 0    # until stopped
radio: quiet   # spare the Wi-Fi
robots: {simulator: false, max_speed: 0.2, max_turn_rate: 1.5, radius: 0.12}
agents:
  tb1: {pose: [0, 0, 0], offset: [0, 0.5], cost: {type: quadratic, center: pose}}
  tb2:
    pose: [2, 1, 3.14]
    offset: [0, -0.5]
    cost: {type: quadratic, center: pose}
    robot: {model: holonomic, radius: 0.2}    # this robot differs from the others
