"""Numerics on sparse generators. Nothing here knows of PEPA, and small probabilities keep their relative accuracy.

The hot loops cast their indices to unsigned integers. Numba lets a negative index count from the end, so it tests
every signed one, which costs a branch for each access and keeps the loop off the vector units.

A general reference is Stewart, Introduction to the Numerical Solution of Markov Chains (Princeton, 1994).
"""
