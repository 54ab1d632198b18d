"""The single-level program that an MPS or LP file holds."""
