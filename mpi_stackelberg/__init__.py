"""Two-level 0-1 programs with one leader and several followers, solved on MPI."""
