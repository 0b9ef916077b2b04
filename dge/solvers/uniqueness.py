"""Whether a perfect-foresight path is the only one that does not explode.

An explosive root does not matter if it belongs to variables that only keep a tally, such as a
debt to which nothing responds: their path follows from the others', even if it cannot last.

The converse is an explosive path along which the forward-looking variables stay at rest, as debt's
does under a passive monetary rule. Their terminal values cannot rule it out, so a path must then
end on the stable solution.
"""

import dataclasses

import numpy as np
import scipy.linalg

from dge.solvers.first_order import Determinacy, Layout, Rule, balanced, solve_first_order

_UNSEEN = 1e-8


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


def path_determinacy(layout: Layout, slopes: np.ndarray, criterion: float) -> Rule | None:
    """Count the roots that bear on expectations; None if the equations have no finite slopes."""
    if not np.isfinite(slopes[layout.kept]).all():
        return None
    whole = solve_first_order(layout, slopes, criterion)
    if whole.determinacy.verdict == "unstable":
        core = solve_first_order(layout, _without_tallies(layout, slopes), criterion).determinacy
        if core.verdict == "unique":
            return whole._replace(determinacy=dataclasses.replace(core, flaw="a tally explodes"))
    return whole


def explodes_unseen(layout: Layout, slopes: np.ndarray, rule: Rule) -> bool:
    """Say whether an explosive path leaves the forward-looking variables at rest.

    Off the stable solution ``x[forward] = P s`` by u, ``s(t) = E s(t-1) + Y u(t+1)`` and
    ``u(t) = F u(t+1)``. The explosive paths have ``s(t) = W u(t+1)``, where ``W = Y + E W F``.
    """
    lagged, forward = layout.lagged, layout.forward
    if not (lagged.size and forward.size):
        return False
    (a, b, _, _), units = balanced(layout, layout.matrices(slopes))
    transition = rule.transition * units[lagged] / units[:, None]
    b[:, lagged] += a @ transition[forward]
    future = -np.linalg.solve(b, a)
    form, basis, count = scipy.linalg.schur(
        future[forward], sort=lambda x, y: np.hypot(x, y) > 1e-3
    )
    if not count:  # All the explosive roots are as good as infinite.
        return False
    roots, basis = np.linalg.inv(form[:count, :count]), basis[:, :count]
    stocks = scipy.linalg.solve_sylvester(
        -transition[lagged], roots, future[lagged] @ basis @ roots
    )
    paths = np.linalg.qr(np.vstack([stocks, basis + transition[forward] @ stocks]))[0]
    return bool(scipy.linalg.svdvals(paths[len(lagged) :])[-1] < _UNSEEN)


def continuation(layout: Layout, rule: Rule) -> np.ndarray:
    """Give the deviations after the last period in terms of its own: (leads, n, n)."""
    n, ahead = len(layout.system.variables), []
    state = 1.0 * (layout.columns[:, None] == np.arange(n))  # Earlier periods are like the last.
    for _ in range(layout.system.leads.max()):
        state = rule.transition @ state[layout.lagged]
        ahead.append(state[:n])
    return np.array(ahead)


def acceptable(found: Determinacy, targets: int) -> bool:
    """Say whether the path is unique, when each of some `targets` can tame an explosive root."""
    tamed = found.verdict == "unstable" and 0 < found.outside - found.forward <= targets
    return found.verdict == "unique" or tamed
