"""What the solvers do only for speed under XLA. None of it changes an answer."""
