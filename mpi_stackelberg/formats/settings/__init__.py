"""Parameter files and experiment plans."""
