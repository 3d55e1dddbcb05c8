"""Slow, literal implementations that share no code with the engine, the library or the solvers."""
