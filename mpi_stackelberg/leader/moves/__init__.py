"""The ways in which an island finds new decisions: one file a move, listed in choice.py."""
