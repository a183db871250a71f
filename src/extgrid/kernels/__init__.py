"""What compiled code is built from: the compiler and its cache, intrinsics, long numbers and random streams."""
