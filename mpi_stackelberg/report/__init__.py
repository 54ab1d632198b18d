"""Summaries, checks and plots. Nothing here needs MPI or the compiled kernels."""
