"""Sparse linear systems. SciPy's sparse modules are imported only when a path is solved."""

import contextlib
from typing import Any

import numpy as np

_LARGE = 10_000  # Unknowns.
_COSTLY = 1_000_000  # Entries in the factors. Then one factorisation costs a hundred solves.
_MOST_ITERATIONS = 60


def factorize(left: Any) -> Any:
    """Give the LU factors of a sparse matrix; None if it is singular."""
    from scipy.sparse.linalg import splu

    left = left.tocsc()
    left.eliminate_zeros()
    in_rows = np.bincount(left.indices, minlength=left.shape[0])
    if np.diff(left.indptr).all() and in_rows.all() and np.isfinite(left.data).all():
        with contextlib.suppress(RuntimeError):
            if left.shape[0] > _LARGE:
                # In order of time the factors fill in least, but rounding errors may grow.
                factors, right = splu(left, "NATURAL"), left @ np.ones(left.shape[0])
                if np.abs(left @ factors.solve(right) - right).max() < 1e-11 * np.abs(right).max():
                    return factors
                del factors
            return splu(left)
    return None


def solve(left: Any, right: np.ndarray, transposed: bool = False) -> np.ndarray:
    """Solve a sparse system; NaN if it is singular."""
    if (factors := factorize(left)) is None:
        return np.full(right.shape, np.nan)
    solved: np.ndarray = factors.solve(right, "T" if transposed else "N")
    return solved


class Reusing:
    """Solves a run of like systems. Costly factors precondition GMRES for as long as they can."""

    def __init__(self) -> None:
        self._factors: Any = None
        self._scales = np.zeros(0)

    def __call__(self, left: Any, right: np.ndarray, scales: np.ndarray) -> np.ndarray:
        """Solve a system whose rows were divided by `scales`; NaN if it is singular."""
        from scipy.sparse.linalg import LinearOperator, gmres

        if self._factors is not None and self._factors.nnz > _COSTLY:

            def nearly(vector: np.ndarray) -> Any:
                return self._factors.solve(vector * scales / self._scales)

            product = LinearOperator(left.shape, lambda vector: left @ nearly(vector), dtype=float)
            found, failed = gmres(product, right, rtol=1e-9, restart=_MOST_ITERATIONS, maxiter=1)
            if not failed:
                return np.asarray(nearly(found))
        self._factors = None  # Free them first.
        self._factors, self._scales = factorize(left), scales
        return np.full(right.shape, np.nan) if self._factors is None else self._factors.solve(right)
