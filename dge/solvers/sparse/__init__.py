"""Steady states and paths of a user's model, by NumPy and SciPy: nothing here is compiled.

`implicit` alone uses JAX, to differentiate what the others have found.
"""
