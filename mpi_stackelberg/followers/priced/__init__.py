"""Reactions where objectives hold products."""
