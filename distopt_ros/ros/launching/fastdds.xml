<?xml version="1.0" encoding="UTF-8"?>
<!-- Without multicast, a process may find an earlier one only at that one's next announcement, which
     by default is up to 3 s away. With this, each announces itself often while the fleet starts. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="distopt" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <initialAnnouncements>
            <count>16</count>
            <period><sec>0</sec><nanosec>250000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
