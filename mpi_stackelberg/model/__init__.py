"""The problem, its goals, the parameters and the result, as plain frozen data."""
