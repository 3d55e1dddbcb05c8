"""A system that splits: each independent part is solved on its own, and equal ones once.

`parts` solves them. `long_run`, `course` and `lifetime` combine them for `solve`, `transient` and `reliability`.
"""
