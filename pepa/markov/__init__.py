"""Numerics on sparse generators. Nothing here knows of PEPA, and nothing subtracts probabilities."""
