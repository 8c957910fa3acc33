anchors: anchors.csv
luminaires:
  L1: {position: [1, 1, 2.8], gain: 2400, half_angle: 0.7853981633974483}
datum: {latitude: 48.25, longitude: 11.5}
