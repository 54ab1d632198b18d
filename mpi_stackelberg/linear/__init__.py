"""Single-level programs: a compiled simplex, a tree over it, and HiGHS behind the same call."""
