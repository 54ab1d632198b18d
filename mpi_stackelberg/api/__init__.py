"""The functions that a Python program calls."""
