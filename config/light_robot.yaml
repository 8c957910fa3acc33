# An example: the simulator's AGV under lamps. Metres; x forward, y left, z up.
platform: wheeled
height: 0.3   # of base_link in the map frame
photodiode: {position: [0.1, 0.0, 0.1], floor: 2}
