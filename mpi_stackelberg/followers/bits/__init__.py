"""The model over bits, which the enumeration and the lower GA share."""
