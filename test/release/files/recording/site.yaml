version: 1
anchors:
  022E:
    position: [0.0, 0.0, 2.5]
    radio: uwb
    range_offset: 0.125
  '0100':
    position: [6.0, 0.0, 2.25]
    radio: wifi
    range_offset: -2.5
  1e3:
    position: [6.0, 4.0, 2.75]
    radio: ble
    yaw: -2.5
    pitch: 0.5
    roll: 0.25
  mast:
    position: [0.0, 4.0, 2.0]
    radio: mmwave
luminaires:
  plain:
    position: [1.0, 1.0, 2.8]
    gain: 2400.0
    order: 1.5
    frequency: 1310.0
    axis: [0.6, 0.0, -0.8]
    error:
      relative: 0.04
      absolute: 1.5
      position: 0.02
  exponential:
    position: [5.0, 1.0, 2.8]
    gain: 2100.0
    slot: 0
    exponential:
      half_angle: 0.6
      shape: 2.5
  halo:
    position: [5.0, 3.0, 2.8]
    gain: 2600.0
    order: 7.0
    frequency: 4450.0
    subcarriers: [4050.0, 4450.0]
    halo:
      inner: 0.2
      outer: 0.45
      amplitude: 0.03
      skew: -0.3
  profile:
    position: [1.0, 3.0, 2.8]
    gain: 2300.0
    order: 1.1
    slot: 1
    profile:
      angles: [0.0, 0.5, 1.0]
      factors: [1.0, 1.2, 0.7]
map: map.yaml
yaw: 0.4
datum:
  latitude: 48.25
  longitude: 11.5
  altitude: 520.0
radio_map: radio_map.npz
