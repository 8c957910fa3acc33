"""`--method snapshot`: one independent fix per time stamp, from any kind of reading."""
