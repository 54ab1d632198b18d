"""The HDF5 run log, which is also the checkpoint."""
