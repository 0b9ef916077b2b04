"""Unconditional moments of a first-order solution, which may have unit roots.

For ``x(t) = G s(t-1) + R e(t)``, with ``s = x[lagged]`` and orthonormal shocks, the states'
covariance solves ``V = T V T' + R_s R_s'``, where ``T = G[lagged]``. A Schur decomposition sets
the unit roots apart. A variable that shocks move through them has no moments.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from dge.solvers.first_order import UNIT_ROOT_WIDTH

_MOST_DOUBLINGS = 40


class Moments(NamedTuple):
    """Covariances, each variable's covariance with its own last value, and variance by shock."""

    covariance: np.ndarray
    autocovariance: np.ndarray
    by_shock: np.ndarray


def _square_root(powers: list[np.ndarray], impulse: np.ndarray) -> np.ndarray:
    """Give F with ``F F' = sum of T^k b b' T'^k``, from T, T^2, T^4... It has few columns."""
    factor = impulse[:, None]
    for power in powers:
        factor = np.hstack([factor, power @ factor])
        if factor.shape[1] > 32:
            vectors, sizes, _ = np.linalg.svd(factor, full_matrices=False)
            factor = (vectors * sizes)[:, sizes >= 1e-14 * sizes[0]] if sizes[0] else factor[:, :1]
    return factor


def moments(transition: np.ndarray, impact: np.ndarray, lagged: np.ndarray, count: int) -> Moments:
    """Give the moments of the first `count` variables; NaN for those with a unit root."""
    form, basis, units = transition[lagged], np.zeros((0, 0)), 0
    if lagged.size:
        form, basis, units = scipy.linalg.schur(
            form, sort=lambda real, imaginary: np.hypot(real, imaginary) > 1 - UNIT_ROOT_WIDTH
        )
    loadings, now = transition[:count] @ basis, impact[:count]
    stable, pushes = form[units:, units:], basis.T @ impact[lagged]
    drifts = np.zeros(count, bool)
    if units:
        # A Sylvester equation uncouples the two blocks.
        lasting, mix = form[:units, :units], np.zeros((units, len(stable)))
        if stable.size:
            mix = scipy.linalg.solve_sylvester(lasting, -stable, -form[:units, units:])
        excited = pushes[:units] - mix @ pushes[units:]
        size = np.abs(loadings).max(axis=1)
        noise = np.outer(1e-8 * size + 1e-12, np.abs(pushes).max(axis=0))
        for _ in range(units):
            drifts |= (np.abs(loadings[:, :units] @ excited) > noise).any(axis=1)
            excited = lasting @ excited
        loadings = loadings[:, units:] + loadings[:, :units] @ mix
    pushes = pushes[units:]
    powers = [stable] if stable.size else []
    while powers and np.abs(powers[-1]).max() > 1e-12 and len(powers) < _MOST_DOUBLINGS:
        powers.append(powers[-1] @ powers[-1])

    covariance, by_shock = now @ now.T, now**2
    autocovariance = np.sum((loadings @ pushes) * now, axis=1)
    for shock, push in enumerate(pushes.T):
        factor = _square_root(powers, push)
        spread = loadings @ factor
        covariance += spread @ spread.T
        by_shock[:, shock] += np.sum(spread**2, axis=1)
        autocovariance += np.sum((loadings @ (stable @ factor)) * spread, axis=1)
    covariance[drifts] = covariance[:, drifts] = autocovariance[drifts] = by_shock[drifts] = np.nan
    return Moments(covariance, autocovariance, by_shock)


def filtered_moments(
    transition: np.ndarray, impact: np.ndarray, lagged: np.ndarray, count: int, weight: float
) -> Moments:
    """Give the moments of the Hodrick-Prescott cycle, by integrating the spectral density.

    The filter's gain at frequency w is ``q / (1 + q)``, where ``q = 4 weight (1 - cos w)^2``.
    """
    points = int(np.clip(40 * weight**0.25, 256, 8192))
    form, basis = np.zeros((0, 0)), np.zeros((0, 0))
    if lagged.size:
        form, basis = scipy.linalg.schur(transition[lagged], output="complex")
    loadings, pushes = transition[:count] @ basis, basis.conj().T @ impact[lagged]
    covariance, autocovariance = np.zeros((count, count)), np.zeros(count)
    by_shock = np.zeros(impact[:count].shape)
    for frequency in np.pi * (np.arange(points) + 0.5) / points:
        q, shifted = 4 * weight * (1 - np.cos(frequency)) ** 2, np.exp(1j * frequency)
        states = scipy.linalg.solve_triangular(shifted * np.eye(len(form)) - form, pushes)
        gain = q / (1 + q) * (loadings @ states + impact[:count])
        covariance += (gain @ gain.conj().T).real
        by_shock += np.abs(gain) ** 2
        autocovariance += np.cos(frequency) * np.sum(np.abs(gain) ** 2, axis=1)
    return Moments(covariance / points, autocovariance / points, by_shock / points)
