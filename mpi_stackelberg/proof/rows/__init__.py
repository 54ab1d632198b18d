"""What a y in hand says of all true pairs: one file a kind of row."""
