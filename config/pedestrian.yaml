# Parameters for pedestrian.launch.py. The site and robot files are launch arguments.
/**/pdr_node:
  ros__parameters:
    odom_frame: odom
    base_frame: base_link

/**/signal_node:
  ros__parameters:
    device: iw_scan
    port: exec:iw dev wlan0 scan

/**/ranging_node:
  ros__parameters:
    device: json
    port: /dev/ttyACM0   # or a socket on which a phone sends its RTT ranges

/**/fusion_node:
  ros__parameters:
    rate: 10.0
    map_frame: map
    base_frame: base_link
