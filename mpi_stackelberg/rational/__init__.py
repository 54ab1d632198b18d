"""Programs and reactions in exact fractions, for numbers too far apart for floating point."""
