<?xml version="1.0" encoding="UTF-8"?>
<!-- See security.md. Copy the first enclave for each robot, with its name in place of r1.
     A * also matches slashes, so /*/odom covers /r1/diff_drive_controller/odom. -->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/r1">
      <profiles>
        <profile ns="/r1" node="agent">
          <topics publish="ALLOW">
            <topic>state</topic>
            <topic>estimate</topic>
            <topic>settled</topic>
            <topic>status</topic>
            <topic>problem</topic>
            <topic>moves</topic>
            <topic>steering</topic>
            <topic>columns</topic>
            <topic>beacon</topic>
            <topic>beacon/*</topic>
            <topic>cmd_vel</topic>
            <topic>diff_drive_controller/cmd_vel</topic>
            <topic>diff_drive_controller/cmd_vel_unstamped</topic>
            <topic>goal_pose</topic>
            <topic>/diagnostics</topic>
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/*/state</topic>
            <topic>/*/beacon</topic>
            <topic>/*/beacon/*</topic>
            <topic>/*/odom</topic>
            <topic>/*/amcl_pose</topic>
            <topic>cmd_vel</topic>
            <topic>diff_drive_controller/cmd_vel</topic>
            <topic>diff_drive_controller/cmd_vel_unstamped</topic>
            <topic>/*/columns</topic>
            <topic>center</topic>
            <topic>demand</topic>
            <topic>initialpose</topic>
            <topic>/initialpose</topic>
            <topic>/hold</topic>
            <topic>/release</topic>
            <topic>/retire</topic>
            <topic>order</topic>
            <topic>/order</topic>
            <topic>/fleet_goal</topic>
            <topic>/topology</topic>
            <topic>/topology/current</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>hold</service>
            <service>/r1/agent/*</service>
            <service>/watchdog/*</service>
          </services>
          <services request="ALLOW">
            <service>navigate_to_pose/_action/cancel_goal</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/monitor">
      <profiles>
        <profile ns="/" node="monitor">
          <topics publish="ALLOW">
            <topic>/markers</topic>
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/*/state</topic>
            <topic>/*/beacon</topic>
            <topic>/*/beacon/*</topic>
            <topic>/*/odom</topic>
            <topic>/*/amcl_pose</topic>
            <topic>/*/problem</topic>
            <topic>/*/moves</topic>
            <topic>/*/steering</topic>
            <topic>/diagnostics</topic>
            <topic>/topology</topic>
            <topic>/topology/current</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>/monitor/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/operator">
      <profiles>
        <profile ns="/" node="operator">
          <topics publish="ALLOW">
            <topic>/hold</topic>
            <topic>/release</topic>
            <topic>/retire</topic>
            <topic>/order</topic>
            <topic>/*/order</topic>
            <topic>/fleet_goal</topic>
            <topic>/topology</topic>
            <topic>/*/center</topic>
            <topic>/*/demand</topic>
            <topic>/*/initialpose</topic>
            <topic>/initialpose</topic>
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/*</topic>
          </topics>
          <services request="ALLOW">
            <service>/*/hold</service>
            <service>/*/agent/*</service>
          </services>
          <services reply="ALLOW">
            <service>/distopt_status/*</service>
            <service>/_ros2cli*</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
