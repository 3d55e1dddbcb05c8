"""Proven bounds for a chain that is too large to list, from its likely states alone."""
