version: 1
platform: wheeled
height: 0.25
tags:
  '0': [0.2, 0.0, 0.4]
  rear: [-0.3, 0.1, 0.5]
photodiode:
  floor: 2.0
  position: [0.1, 0.0, 0.15]
  normal: [0.0, 0.6, 0.8]
  field_of_view: 1.2
  aimed: true
walker:
  height: 1.85
  stride: scarlett
  stride_scale: 1.1
gnss_antenna: [0.0, -0.1, 0.9]
