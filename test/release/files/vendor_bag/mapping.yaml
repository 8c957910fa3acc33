version: 1
stamp: header
base_frame: chassis
packages: [acme]
topics:
  /imu/data: standard
  /camera/*: ignore
  /uwb/{anchor}/range: range
  /linktrack: {preset: linktrack}
  /vendor:
    - ranges: {anchor: peers.address, range: peers.mm / 1000}
      where: [peers.valid == true, peers.mm > 0]
      constants: {tag: front}
    - rssi: {anchor: $index + 1, rssi: -levels * 0.5 + 2, age: levels.0 / 200}
      stamp: bag
truth:
  topic: /tf
  frame: marker
  parent: mocap
  time_offset: 0.5
  translation: [10, 20, 0]
  rotation: [0, 0, 1.5707963267948966]
