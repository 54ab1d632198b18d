"""Proofs where objectives hold products."""
