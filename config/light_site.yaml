# An example: the simulator's 7 x 5 m room. Put your own lamps' positions (m) and tones (Hz) here;
# `indoor-loc calibrate` then finds each gain and order from a survey.
luminaires:
  L1: {position: [1.0, 1.0, 2.8], frequency: 1310, gain: 2400, order: 1.0}
  L2: {position: [3.5, 1.0, 2.8], frequency: 1500, gain: 2100, order: 1.3}
  L3: {position: [6.0, 1.0, 2.8], frequency: 1910, gain: 2600, order: 0.9}
  L4: {position: [1.0, 4.0, 2.8], frequency: 2050, gain: 2300, order: 1.5}
  L5: {position: [3.5, 4.0, 2.8], frequency: 2210, gain: 2500, order: 1.1}
  L6: {position: [6.0, 4.0, 2.8], frequency: 2370, gain: 2000, order: 1.2}
