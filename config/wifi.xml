<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile for robots on a lossy network. docs/deployment.md says how to use it. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="blockqp_wifi" is_default_profile="true">
    <rtps>
      <!-- UDP alone: on shared memory, a process that is killed can hang the others.
           ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST would turn it back on. -->
      <userTransports><transport_id>udp</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <discovery_config>
          <!-- Finding a peer again is slow under loss, so forget it after 60 s, not 20 s. -->
          <leaseDuration><sec>60</sec><nanosec>0</nanosec></leaseDuration>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
