# A restarted agent is paused before it has found its robot. The others write it off, and share out anew.
algorithm: fixed_time_zgs
seed: 1798500005703
duration: 49.36
rate: 12.5
robots:
  max_acceleration: 0.92
  cmd_vel_stamped: true
  watchdog: true
  keep_out: []
events:
- {at: 35.3568, kill: a1}
- {at: 43.6439, start: a1}
- {at: 43.854, pause: a1}
agents:
  a0:
    cost: {type: expression, f: 3400.0*(((x1 - (-0.3748 + -0.008628*t))/1.0)^2 + ((x2 - (0.9296))/1.0)^2 + exp((0.67*((x1 - (-0.3748 + -0.008628*t))/1.0) + -0.59*((x2 - (0.9296))/1.0))/2)), dimension: 2}
    pose: [-0.49, 0.97, -2.47]
    offset: [-1.34, 1.03]
  a1:
    cost:
      type: quadratic
      center: [-0.1523 + 0.1998*sin(0.08333*t), -0.601 + 0.1886*sin(0.08333*t)]
      weight: 23870.0
    pose: [0.34, 0.81, -1.44]
    offset: [-0.47, 0.64]
  a2:
    cost:
      type: quadratic
      center: [0.7198, 0.9711 + 0.007859*t]
      weight: 22861.6
    pose: [-1.19, -1.42, 1.66]
    offset: [1.49, -1.46]
order:
  goto: [-0.54, 0.58]
  shape:
  - [0.5, -0.4]
