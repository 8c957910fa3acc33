version: 1
anchors:
  022E:
    position: [0.0, 0.0, 3.0]
    radio: uwb
  0A41:
    position: [10.0, 0.0, 2.4]
    radio: uwb
  1C07:
    position: [20.0, 0.0, 3.0]
    radio: uwb
  '5431':
    position: [20.0, 12.0, 2.4]
    radio: uwb
  '9280':
    position: [10.0, 12.0, 3.0]
    radio: uwb
  DCAE:
    position: [0.0, 12.0, 2.4]
    radio: uwb
