"""Statistical machinery that knows no economics: part of lastro.

Importing this package loads nothing heavy: the modules that use JAX import
`estimation.runtime.jit`, which turns on double precision.
"""

from estimation.runtime import source  # noqa: F401  It notes the files before any kernel is loaded.
