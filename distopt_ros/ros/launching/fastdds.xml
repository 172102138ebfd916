<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS on this machine only: shared memory, and UDP on the loopback interface. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>distopt_memory</transport_id>
      <type>SHM</type>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>distopt_loopback</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>32</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="distopt" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>distopt_memory</transport_id>
        <transport_id>distopt_loopback</transport_id>
      </userTransports>
      <builtin>
        <!-- A unicast locator keeps Fast DDS from adding its multicast one. -->
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
        <!-- Without multicast, a process may find an earlier one only at that one's next
             announcement, by default up to 3 s away. So each announces itself often at first. -->
        <discovery_config>
          <initialAnnouncements>
            <count>16</count>
            <period><sec>0</sec><nanosec>250000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
      <!-- ROS does not use the service by which Fast DDS 3 looks up others' types, and its thread
           can crash a process while many start at once. -->
      <propertiesPolicy><properties>
        <property><name>fastdds.type_propagation</name><value>registration_only</value></property>
      </properties></propertiesPolicy>
    </rtps>
  </participant>
</profiles>
