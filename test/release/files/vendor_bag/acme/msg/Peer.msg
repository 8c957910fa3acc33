uint16 address
int32 mm
bool valid
string state
