std_msgs/Header header
acme/Peer[] peers
float32[] levels
uint64 micros
