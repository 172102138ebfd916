# params.yaml
/**:
  ros__parameters:
    set: "{rate: 50}"    # overrides keys of the scenario
    cmd_vel_stamped: true
