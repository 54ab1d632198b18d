"""What compiled kernels stand on: the compiler's cache, random streams and the stop flag."""
