# Parameters for light.launch.py. The site and robot files are launch arguments.
/**/photodiode_node:
  ros__parameters:
    port: /dev/ttyACM0
    baud: 921600
    format: uint16
    sample_rate: 8000.0
    adc_dark: 0.0        # the limits of a 12-bit ADC
    adc_bright: 4095.0
    rate: 20.0

/**/fusion_node:
  ros__parameters:
    rate: 20.0
    map_frame: map
    odom_frame: odom
    base_frame: base_link
