"""The proof for the paper's problem."""
