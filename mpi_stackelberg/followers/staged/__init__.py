"""Engines that solve a few single-level programs for one reaction."""
