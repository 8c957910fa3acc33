# An example: a person who carries a phone or an IMU.
platform: pedestrian
height: 1.2          # of the device above the floor, in metres
walker:
  height: 1.7        # of the person
  stride: weinberg   # or scarlett, smartpdr, height
