stamp: bag
topics:
  /imu/data: standard
  /linktrack: ignore
truth: {file: truth.tum}
