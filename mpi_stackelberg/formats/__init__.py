"""Instance and parameter files."""
