"""Turn the ranges among a forecast's conditions into values: the likeliest ones, or random ones.

The m targets of `Restrictions` are linear in the standard normal shocks e that may be used,
``x = mean + loadings e``. With ``loadings' = Q T`` and ``z = Q'e``, ``x = mean + T'z``, and T' is
lower triangular. The equalities come first and so fix the first z. The other z are standard
normal, truncated to the ranges: the soft conditions of Waggoner and Zha (1999).

Once every target has a value, a model meets them all as it meets equalities.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from estimation.conditions import Restrictions
from estimation.errors import InputError

_SWEEPS = 20
_NO_EFFECT = 1e-9


def likeliest(
    restrictions: Restrictions, mean: np.ndarray, loadings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give the (m,) targets that need the smallest shocks, and say which of the ranges bind.

    `loadings` is (m, k), of full row rank.
    """
    centre, root = _given_equalities(restrictions, mean[None], loadings[None])
    if not restrictions.has_ranges:
        return centre[0], np.zeros(0, bool)
    slopes, level = restrictions.limits @ root[0], restrictions.limits @ centre[0]
    found = _least_distance(slopes, restrictions.lower - level, restrictions.upper - level)
    if found is None:
        raise InputError("The conditions contradict each other: no path lies in all the ranges.")
    return centre[0] + root[0] @ found[0], found[1]


def smallest_shocks(
    restrictions: Restrictions, mean: np.ndarray, loadings: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Give the (k,) shocks themselves and the ranges that bind, or None if none will do.

    Only the equalities' `loadings` need full rank, so the ranges may outnumber the shocks.
    """
    fixed = len(restrictions.values)
    basis, triangle = np.linalg.qr(loadings[:fixed].T)
    shocks = basis @ np.linalg.solve(triangle.T, restrictions.values - mean[:fixed])
    rows, level = restrictions.limits @ loadings, restrictions.limits @ (mean + loadings @ shocks)
    slopes, lower, upper = (
        rows - rows @ basis @ basis.T,
        restrictions.lower - level,
        restrictions.upper - level,
    )
    moves = np.linalg.norm(slopes, axis=1) > _NO_EFFECT * np.linalg.norm(rows, axis=1)
    if (~moves & ((lower > 0) | (upper < 0))).any():
        return None
    binds = np.zeros(len(rows), bool)
    if (lower <= 0).all() and (upper >= 0).all():
        return shocks, binds
    if (found := _least_distance(slopes[moves], lower[moves], upper[moves])) is None:
        return None
    binds[moves] = found[1]
    return shocks + found[0], binds


def _least_distance(
    slopes: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Find the shortest z with ``lower <= slopes z <= upper``, as Lawson and Hanson do."""
    from scipy.optimize import nnls

    size = np.tile(np.linalg.norm(slopes, axis=1), 2)
    # Each finite end is a row of ``normals z >= gaps``, in standard deviations.
    normals, gaps = np.vstack([slopes, -slopes]) / size[:, None], np.r_[lower, -upper] / size
    unit, ends = max(gaps.max(), 1), np.isfinite(gaps)
    system = np.column_stack([normals[ends], gaps[ends] / unit]).T
    goal = np.eye(len(system))[-1]
    multipliers = np.zeros(len(gaps))
    multipliers[ends], distance = nnls(system, goal, maxiter=100 * len(gaps))
    if distance < 1e-7:
        return None
    residual = system @ multipliers[ends] - goal
    at_lower, at_upper = np.split(multipliers > 0, 2)
    return -unit * residual[:-1] / residual[-1], at_lower | at_upper


def drawn(
    restrictions: Restrictions,
    means: np.ndarray,
    loadings: np.ndarray,
    shocks: np.ndarray,
    start: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw (N, m) targets within the ranges, for (N, m) `means` and (N, m, k) `loadings`.

    A draw keeps what its own (N, k) `shocks` give, if that lies in the ranges. Otherwise it is the
    end of a Gibbs chain from `start`, which is any (m,) targets that do, such as `likeliest`'s.
    """
    centre, root = _given_equalities(restrictions, means, loadings)
    fixed = len(restrictions.values)
    basis = np.linalg.qr(loadings.swapaxes(1, 2))[0]
    x = centre + np.einsum("nmj,nkj,nk->nm", root, basis[..., fixed:], shocks, optimize=True)
    level = x @ restrictions.limits.T
    outside = ((level < restrictions.lower) | (level > restrictions.upper)).any(axis=1)
    if outside.any():
        x[outside] = _gibbs(restrictions, centre[outside], root[outside], start, rng)
    return x


def _given_equalities(
    restrictions: Restrictions, means: np.ndarray, loadings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give the targets' (N, m) means given the e equalities, and (N, m, m - e) loadings."""
    fixed = len(restrictions.values)
    root = np.asarray(np.linalg.qr(loadings.swapaxes(1, 2), mode="r")).swapaxes(1, 2)
    gaps = restrictions.values - means[:, :fixed]
    centre = (
        means
        + (root[..., :fixed] @ np.linalg.solve(root[:, :fixed, :fixed], gaps[..., None]))[..., 0]
    )
    centre[:, :fixed] = restrictions.values
    return centre, root[..., fixed:]


def _gibbs(
    restrictions: Restrictions,
    centre: np.ndarray,
    root: np.ndarray,
    start: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Move along each shock, which suits wide ranges, and each target, which suits narrow ones."""
    fixed = len(restrictions.values)
    inverse = np.linalg.inv(root[:, fixed:])
    z = (inverse @ (start - centre)[:, fixed:, None])[..., 0]
    level = np.tile(restrictions.limits @ start, (len(z), 1))
    along_shocks = np.moveaxis(restrictions.limits @ root, 2, 0)
    lengths = np.linalg.norm(inverse, axis=1)
    # Each move is a unit direction of z, and what that direction does to the ranges' values.
    moves = [
        (inverse[..., j] / lengths[:, j, None], column / lengths[:, j, None])
        for j, column in enumerate(restrictions.limits.T[fixed:])
    ]
    moves += zip(np.eye(z.shape[1]), along_shocks.copy(), strict=True)
    for direction, effect in moves * _SWEEPS:
        # Rounding may leave a value just past its limit, which must not bar standing still.
        below = np.minimum(restrictions.lower - level, 0)
        above = np.maximum(restrictions.upper - level, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            back = np.where(effect > 0, below, above) / effect
            forth = np.where(effect > 0, above, below) / effect
        here = (z * direction).sum(axis=1)
        least = here + back.max(axis=1, where=effect != 0, initial=-np.inf)
        most = here + forth.min(axis=1, where=effect != 0, initial=np.inf)
        step = (_truncated_normal(least, most, rng) - here)[:, None]
        z += step * direction
        level += step * effect
    return centre + (root @ z[..., None])[..., 0]


def _truncated_normal(least: np.ndarray, most: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Invert the distribution function in logs, and in the left tail, where it is exact."""
    sign = np.where(least > -most, -1.0, 1.0)
    low, high = log_ndtr(np.sort([sign * least, sign * most], axis=0))
    share = rng.uniform(1e-300, 1, least.shape)
    value = sign * ndtri_exp(high + np.log(share + (1 - share) * np.exp(low - high)))
    return np.clip(value, least, most)
