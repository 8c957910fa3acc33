# An example: the simulator's AGV. Metres; x forward, y left, z up.
platform: wheeled
height: 0.3                    # of base_link in the map frame
tags: {"0": [0.2, 0.0, 0.4]}   # the antenna, from base_link
