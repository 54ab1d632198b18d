"""Aux files, which say what part of a single-level program is the followers'."""
