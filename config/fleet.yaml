# Parameters for fleet.launch.py. The agents' names, and the site and robot files, are launch arguments.
/**/ranging_node:
  ros__parameters:
    device: dwm1001
    port: /dev/ttyACM0

# What one agent has different goes under its name.
/**/agv2/ranging_node:
  ros__parameters:
    port: /dev/ttyACM1

/**/fusion_node:
  ros__parameters:
    rate: 20.0
