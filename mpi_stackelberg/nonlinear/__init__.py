"""Single-level programs with products and complementary pairs: their bounds, SCIP, and faces."""
