# An example: the simulator's 20 x 12 m warehouse. Put your own anchors' ids and positions here,
# in metres in the map frame.
anchors:
  "022E": {position: [0.0, 0.0, 3.0]}
  "0A41": {position: [10.0, 0.0, 2.4]}
  "1C07": {position: [20.0, 0.0, 3.0]}
  "5431": {position: [20.0, 12.0, 2.4]}
  "9280": {position: [10.0, 12.0, 3.0]}
  "DCAE": {position: [0.0, 12.0, 2.4]}
