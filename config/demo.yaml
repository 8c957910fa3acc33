# Parameters for demo.launch.py, which joins the simulator and the driver by a port of its own.
/**/simulator_node:
  ros__parameters:
    duration: 300.0

/**/ranging_node:
  ros__parameters:
    device: dwm1001

/**/fusion_node:
  ros__parameters:
    rate: 20.0
