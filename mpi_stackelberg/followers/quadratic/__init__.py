"""Reactions that take more than a linear program: squares, products in rows, dual prices."""
