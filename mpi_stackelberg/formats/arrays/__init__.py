"""Problems given as arrays, in Python or in JSON."""
