"""The course of a run: prepare, evolve, meet, check and log."""
