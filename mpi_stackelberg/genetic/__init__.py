"""Double-string operators, written once for both levels."""
