"""Whether a perfect-foresight path is the only one that does not explode.

An explosive root does not matter if it belongs to variables that only keep a tally, such as a
debt to which nothing responds: their path follows from the others', even if it cannot last.
"""

import numpy as np
import scipy.sparse as sparse

from dge.solvers.first_order import Determinacy, Layout, solve_first_order


def _without_tallies(layout: Layout, slopes: np.ndarray) -> np.ndarray:
    """Drop the lags of each variable on which no forward-looking variable depends."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    system, n = layout.system, len(layout.system.variables)
    columns, shifts = system.columns[system.slots], system.shifts[system.slots]
    read = (columns < n) & ~system.at_rest[system.slots] & (slopes != 0)
    pattern = sparse.csr_matrix((np.ones(read.sum()), (system.rows[read], columns[read])), (n, n))
    own = maximum_bipartite_matching(pattern, "row")  # The equation that gives each variable.
    if (own < 0).any():
        return slopes
    needed = np.isin(np.arange(n), columns[read & (shifts > 0)])
    while (more := ~needed & (pattern[own].T @ needed > 0)).any():
        needed |= more
    return np.where(read & (shifts < 0) & ~np.isin(columns, np.flatnonzero(needed)), 0.0, slopes)


def path_determinacy(layout: Layout, slopes: np.ndarray, criterion: float) -> Determinacy | None:
    """Count the roots that bear on expectations; None if the equations have no finite slopes."""
    if not np.isfinite(slopes[layout.kept]).all():
        return None
    if not np.array_equal(core := _without_tallies(layout, slopes), slopes):
        found = solve_first_order(layout, core, criterion).determinacy
        if found.verdict == "unique":
            return found
    return solve_first_order(layout, slopes, criterion).determinacy


def acceptable(found: Determinacy, targets: int) -> bool:
    """Say whether the path is unique, when each of some `targets` can tame an explosive root."""
    tamed = found.verdict == "unstable" and 0 < found.outside - found.forward <= targets
    return found.verdict == "unique" or tamed
