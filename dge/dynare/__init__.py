"""Dynare's model files: text in, a `ModFile` out. Nothing in a file is ever executed.

`macros` expands the text, `statements` reads it into the expressions of a `graph`, and a
`program` evaluates those with NumPy or JAX.
"""
