"""Reads specs, validates them, and assembles their PEPA models from the library."""
