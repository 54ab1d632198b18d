"""The compiled exact solver: reduce, price by the LP, and enumerate the flips that fit."""
