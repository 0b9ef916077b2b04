"""Whether a perfect-foresight path is the only one that does not explode.

An explosive root does not matter if it belongs to variables that only keep a tally, such as a
debt to which nothing responds: their path follows from the others', even if it cannot last.
But if the others have many paths, as under a passive monetary rule, the need for the debt not to
explode picks one. Terminal values cannot say so, and the path must end on the stable solution.
"""

import dataclasses

import numpy as np

from dge.solvers.first_order import Determinacy, Layout, solve_first_order


def _without_tallies(layout: Layout, slopes: np.ndarray) -> np.ndarray:
    """Drop the lags of each variable on which no forward-looking variable depends."""
    from scipy import sparse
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


def path_determinacy(
    layout: Layout, slopes: np.ndarray, criterion: float
) -> tuple[Determinacy | None, np.ndarray | None]:
    """Count the roots that bear on expectations; None if the equations have no finite slopes.

    If a tally picks the path, also give what follows the last period, (leads, n, n), as
    deviations from the steady state in terms of those of the last.
    """
    if not np.isfinite(slopes[layout.kept]).all():
        return None, None
    whole = solve_first_order(layout, slopes, criterion)
    verdict, core = whole.determinacy.verdict, _without_tallies(layout, slopes)
    if verdict == "indeterminate" or np.array_equal(core, slopes, equal_nan=True):
        return whole.determinacy, None
    if (found := solve_first_order(layout, core, criterion).determinacy).verdict == "unique":
        tallied = dataclasses.replace(found, flaw="only a tally explodes")
        return (whole.determinacy if verdict == "unique" else tallied), None
    if verdict == "unstable":
        return whole.determinacy, None
    n, ahead = len(layout.system.variables), []
    state = 1.0 * (layout.columns[:, None] == np.arange(n))  # Earlier periods are like the last.
    for _ in range(layout.system.leads.max()):
        state = whole.transition @ state[layout.lagged]
        ahead.append(state[:n])
    return whole.determinacy, np.array(ahead)


def acceptable(found: Determinacy, targets: int) -> bool:
    """Say whether the path is unique, when each of some `targets` can tame an explosive root."""
    tamed = found.verdict == "unstable" and 0 < found.outside - found.forward <= targets
    return found.verdict == "unique" or tamed
