rate: 10
duration: 12
robots:
  model: holonomic
  max_speed: 0.5
  max_turn_rate: 2
  radius: 0.1
  margin: 0.05
  odometry: start
  odom_timeout: 0.5
  cmd_vel_stamped: true
  simulator: true
agents:
  a: {pose: [0, 0, 0], offset: [-0.3, 0], cost: {type: quadratic, center: pose}}
  b: {pose: [2, 1], offset: [0.3, 0], cost: {type: quadratic, center: pose}}
