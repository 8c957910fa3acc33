"""Small, valid files of each text format, which use every key and column."""

from functools import reduce
from operator import xor

SITE = b"""version: 1
anchors:
  a: &a {position: [0, 0, 2.0], radio: wifi, yaw: 0.5, range_offset: -0.4}
  "022E": {<<: *a, position: [8, 0, 2.5], pitch: 0.1, roll: 0.2}
luminaires:
  L1: {position: [0.5, 5.9, 2.35], gain: 3072, order: 2.6, frequency: 735, axis: [0, 0.1, -1]}
  L2:
    position: [3, 1, 2]
    half_angle: 0.7
    subcarriers: [100, 200]
    slot: 1
    error: {relative: 0.1, absolute: 2, position: 0.01}
    halo: {inner: 0.2, outer: 0.5, amplitude: 0.3, skew: 0.1}
  L3: {position: [5, 1, 2], exponential: {half_angle: 0.5, shape: 2}}
  L4: {position: [5, 4, 2], profile: {angles: [0, 0.5], factors: [1, 0.8]}}
yaw: 0.3
datum: {latitude: 50.1, longitude: 8.2, altitude: 120}
"""
SITE_OF_FILES = b"anchors: anchors.csv\nmap: map.yaml\nradio_map: radio_map.npz\n"
SITE_OF_FLOORS = b"""anchors: {x: {position: [1, 1, 6.5]}}
floors:
  -1: {elevation: -3.3, anchors: anchors.csv}
  Ground: {elevation: 0, map: map.yaml, radio_map: radio_map.npz}
  Roof: {number: 3, elevation: 4.25, anchors: {y: {position: [0, 0, 2.7]}, z: {}}}
"""
ANCHORS = (
    b"id,x,y,z (cm),radio,yaw,range_offset\na,0,0,200,uwb,0.5,0.1\n0100,8.5,0,250,wifi,,\nc,8,6,200,,,\n"
)
ROBOT = b"""platform: pedestrian
height: 1.2
tags: {0: [0.1, 0, 0.2]}
gnss_antenna: [0, 0.1, 0.5]
walker: {height: 1.8, stride: weinberg, stride_scale: 1.1}
photodiode: {floor: 15, position: [0, 0, 0.1], normal: [0, 0, 1], field_of_view: 1.2, aimed: false}
"""
MAP = b"""image: map.pgm
resolution: 0.05
origin: [-1.0, -2.0, 0.1]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
mode: trinary
"""
TABLES = {
    "ranges": [
        b"t,anchor,range,sigma,tag,rssi\n1.5,a,2.5,0.1,0,-80\n1.25,0100,3.125,,,\n2,a,4,0.2,0,-70\n",
        b"Run 3\n\nTime;Anchor;Range (mm)\n"
        b"2025-03-31T14:05:09,250Z;a;2500,5\n2025-03-31 15:05:10+01:00;a;31\n",
        b"stamp\tanchor\trange\n1700000000000001000\ta\t2.5\n0\ta\t1\n1700000001250000000\t'=1\t3\n",
    ],
    "tdoa": [b"t (ms),anchor,reference,difference,tag\n1500,a,b,-0.5,0\n1600,b,a,0.25,0\n"],
    "bearings": [b"t,anchor,azimuth (deg),elevation\n1,a,24,0.1\n2,a,-12.5,\n"],
    "light": [b"t,luminaire,rss,sigma,weak,saturated\n1,L1,120.5,2,0,false\n2,L1,15,,1,0\n"],
    "rssi": [b"t,anchor,rssi,age\n1,door,-58,0.4\n2,door,-61,\n"],
    "imu": [
        b"t,ax,ay,az (g),gx,gy,gz,qx,qy,qz,qw,mx,my,mz\n" + b"1.5,0.1,0,1,0,0,0.3,0,0,0,1,20,-5,-40\n" * 2
    ],
    "odometry": [b"t vx wz vy\n1 0.5 0.1 0\n1.5 0.6 -0.2 0.05\n"],
    "external_pose": [b"t,x,y,yaw,var_x,cov_xy,var_y,var_yaw\n1,0.5,2,0.1,0.04,0.01,0.1,0.1\n2,1,2,,,,,\n"],
    "pressure": [b"t,pressure (hPa)\n1,976.8\n2,976.75\n"],
    "gnss": [b"t,lat,lon,alt,sigma,hdop\n1,50.1,8.2,120,1.5,0.9\n2,50.1001,8.2,,,\n"],
}
TRUTH = b"t,x,y,z,yaw,floor\n1,0.5,2,0.3,0.1,0\n2,1.5,2,,,\n3,2.5,2.5,0.4,0.3,1\n"
TUM = b"# t x y z qx qy qz qw\n1.0 0.5 2 0.3 0 0 0 1\n2.0 1.5 2 0.3 0 0 0.6 0.8\n"
PAIRS = b"anchor,other,range\na,b,4.5\nb,c,3.25\nc,a,0\n"
BEACONS = b"t,anchor,sent,listener,x,y\n1.000001,ap,0.5,phone,1.5,2\n1.1,ap,0.6,phone,,\n"
ARRAY = b"element,x,y,z\n1,0,0,0\n2,0,0.05,0.01\n"
IQ = b"t,anchor,element,i,q,delay,frequency\n" + b"".join(
    b"1.5,a,%d,%d,-3.5,0.00000%d,2.44e9\n" % (1 + k // 2 % 2, 10 + k, k) for k in range(6)
)
PYFG = b"""VERTEX_XY L0 4.0 5.0
VERTEX_SE2 0.0 A0 0.0 0.0 0.1
VERTEX_SE2 1.0 A1 1.0 0.0 0.2
VERTEX_SE2 0.5 B0 3.0 1.0 0.0
EDGE_SE2 1.0 A0 A1 1.0 0.0 0.1 0.01 0 0 0.01 0 0.01
EDGE_RANGE 1.0 A1 L0 5.8 0.04
EDGE_RANGE 1.0 A1 B0 2.2 0.04
"""
SCANS = b"x,y,floor,phoneid,room,hall,02:00:00:00:00:01\n1.5,2.0,0,7,den,-48,100\n3,2,1,8,lab,,-71\n"
TRACE = b"""# FloorName:B1
1700000000000 TYPE_WAYPOINT 7.5 9.25
1700000000100 TYPE_ACCELEROMETER 1.0 2.0 9.5 3
1700000000100 TYPE_GYROSCOPE 0.1 0.2 0.3 3
1700000000100 TYPE_MAGNETIC_FIELD 5.0 20.0 -40.0 3
1700000000100 TYPE_ROTATION_VECTOR 0.0 0.1 0.2 3
1700000001000 TYPE_BEACON uuid 0 0 -56 -93 45.0 02:00:00:00:00:AB 1700000001000
1700000002000 TYPE_WIFI shop 02:00:00:00:00:01 -49 2422 1700000000500
""".replace(b" ", b"\t")
SENSOR_LOG = b"""ACCE;0.10;500.10;1.0;2.0;9.5;3
GYRO;0.10;500.10;0.1;0.2;0.3;3
MAGN;0.10;500.10;5.0;20.0;-40.0;3
AHRS;0.10;500.10;0;0;0;0.0;0.1;0.2;3
POSI;0.5;1;50.0;8.0;0;1
BLE4;1.0;iBeacon;02:00:00:00:00:AB;-93;0;1;2;uuid
WIFI;2.0;500.5;name;02:00:00:00:00:01;2412;-49
PRES;2.1;502.1;976.8;3
GNSS;2.2;1700000001.0;50.0;8.0;380.5;171.7;4.5;0.4;18;8
POSI;3.0;2;50.0001;8.0001;-1;1
"""
WIFI_RTT_SCAN = b"""\
#<Time(ms)>,<True Range(m)>,<Est. Range(m)>,<Std dev(m)>,<Successes#>,<Burst#>,<RSSI(dBm)>,<Ch-MHz>,<AP-MAC>
7000100, 0.0, 4.25, 0.5, 7, 8, -61, 0, 02:00:00:00:00:01
7000600, 0.0, 0.0, 0.0, 0, 8, 0, 0, 02:00:00:00:00:01
#<Time(ms)>,<Est. Range(m)>,<AP-SSID>,<RTT AP?>
7000300, -0.5, hall, true
"""
PUSH = b"""{"messageId": 3, "sessionId": "s", "deviceId": "d", "payload": [
{"name": "gravity", "time": 1700000000000000000, "values": {"x": 0, "y": -0.5, "z": -9.8}},
{"name": "gyroscope", "time": 1700000000000000000, "values": {"x": 0.1, "y": 0.2, "z": 0.3}},
{"name": "magnetometer", "time": 1700000000000000000, "values": {"x": 5, "y": 20, "z": -40}},
{"name": "orientation", "time": 1700000000000000000, "values": {"qx": 0, "qy": 0, "qz": 0.6, "qw": 0.8}},
{"name": "accelerometer", "time": 1700000000010000000, "values": {"x": 0.5, "y": 0.1, "z": 1}},
{"name": "totalacceleration", "time": 1700000000020000000, "accuracy": 3, "values": {"x": 0, "y": 1, "z": 9}},
{"name": "barometer", "time": 1700000000000000000, "values": {"pressure": 994.25}},
{"name": "bluetooth", "time": 1700000000000000000, "values": {"id": "02:00:00:00:00:AB", "rssi": -70}},
{"name": "wifi", "time": 1700000000000000000, "values": {"bssid": "02:00:00:00:00:01", "level": -50}},
{"name": "location", "time": 1700000000000000000, "values":
  {"latitude": 50.1, "longitude": 8.2, "horizontalAccuracy": 9, "altitude": 120, "verticalAccuracy": 3}}]}
"""
NMEA_BODIES = b"""GNGGA,235959.50,3330.000,S,07015.000,W,4,08,1.2,500.0,M,30.0,M,,
GPRMC,235959.50,A,3330.000,S,07015.000,W,0.0,,311224,,,A
GPGST,235959.50,1.0,2.0,1.0,30.0,1.5,1.2,3.0
GPGLL,3330.001,S,07015.000,W,000000.50,A,A
GNGNS,000001.50,3330.002,S,07015.000,W,AN,08,1.2,500.0,30.0,,
"""
MAPPING = b"""version: 1
stamp: header
base_frame: base_link
topics:
  /od*: ignore
  /r{anchor}ges: {preset: ignore}
  /imu:
    - imu: {ax: linear_acceleration.x, ay: -linear_acceleration.y, az: linear_acceleration.z * 1.5 + 1,
            gx: angular_velocity.x / 2, gy: angular_velocity.y, gz: angular_velocity.z}
      stamp: bag
    - ranges: {t: header.stamp, anchor: $index + 1, range: orientation_covariance,
               sigma: orientation_covariance.3}
      where: [orientation_covariance >= 0, header.frame_id != x]
      constants: {tag: front, rssi: -60}
truth: {topic: /tf, frame: base_link, parent: map, time_offset: 0.1,
        translation: [1, 2, 0], rotation: [0, 0, 1]}
"""


def sentences(bodies: bytes) -> bytes:
    """NMEA lines, each with its checksum."""
    return b"".join(b"$%s*%02X\r\n" % (body, reduce(xor, body, 0)) for body in bodies.splitlines())


CRAZYFLIES = b"""fileversion: 3
robots:
  cf1: {enabled: true, uri: radio://0/80/2M/E7E7E7E701, type: ranging}
  cf2:
    enabled: true
    type: ranging
    firmware_logging:
      custom_topics:
        loco: {vars: [tdoa2.d0-1]}
  cf3: {enabled: false, type: ranging}
robot_types:
  ranging:
    firmware_logging:
      custom_topics:
        loco: {frequency: 50, vars: ["ranging.distance0", "ranging.state", "ranging.distance1"]}
all:
  firmware_logging:
    enabled: true  # logging
    custom_topics:
      battery: {frequency: 1, vars: [pm.vbat]}
"""
