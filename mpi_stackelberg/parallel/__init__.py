"""Ranks, pools and the ring. The only part that imports mpi4py."""
