uint8 id
float32[8] dis_arr
