version: 1
platform: wheeled
height: 0.3
tags:
  '0': [0.2, 0.0, 0.4]
