# An example: four Wi-Fi RTT access points. Put your own here, in metres in the map frame, or use the
# site file with a radio map that `indoor-loc calibrate` writes from a survey.
anchors:
  "02:00:00:00:00:00": {position: [0.5, 0.5, 2.6], radio: wifi}
  "02:00:00:00:00:02": {position: [23.0, 0.5, 2.6], radio: wifi}
  "02:00:00:00:00:05": {position: [22.0, 11.5, 2.6], radio: wifi}
  "02:00:00:00:00:09": {position: [0.5, 9.0, 2.6], radio: wifi}
# map: map.yaml   # a Nav2 floor plan
