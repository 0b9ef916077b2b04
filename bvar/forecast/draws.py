"""Draws of the parameters and of their future drift, and bands made from draws."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import jax
import numpy as np
from scipy.special import ndtri

from bvar.dynamics import Dynamics
from bvar.model import TREND_STATES
from estimation.errors import InputError, require_count, require_number
from estimation.filters.regression import LEVEL, SLOPE

DEFAULT_LEVELS = (68, 90)
DEFAULT_DRAWS = 2000
LONGEST_HORIZON = 120

# "lower_90", "upper_90" and so on.
Bands = dict[str, np.ndarray]

_NUMBERS_IN_A_BATCH = 2_000_000
_MOST_NUMBERS_KEPT = 4e7
_MOST_OPERATIONS = 2e11


def checked_levels(levels: Any) -> tuple[float, ...]:
    """Check the bands' probabilities, in percent, and put them in rising order."""
    given = (
        list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    )
    if not 1 <= len(given) <= 5:
        raise InputError(f"Give one to five levels for the bands, not {len(given)}.")
    checked = {require_number("level (in percent)", level, 1, 99.9, "[]") for level in given}
    return tuple(sorted(checked))


def checked_draws(draws: object, seed: object) -> tuple[int, int]:
    """Check the number of draws and their seed."""
    return require_count("draws", draws, 100, 1_000_000), require_count("seed", seed, 0, 2**63 - 1)


def require_affordable(draws: int, kept: float, operations: float) -> None:
    """Refuse a simulation that would exhaust memory or patience; the sizes are for one draw."""
    most = int(min(_MOST_NUMBERS_KEPT / kept, _MOST_OPERATIONS / operations))
    if draws > most:
        raise InputError(
            f"At this size the limit is {most:,} draws, not {draws:,}. Ask for fewer draws, or "
            "use a shorter horizon or fewer conditions."
        )


def band_keys(level: float) -> tuple[str, str]:
    """Name the lower and upper edge of a band."""
    return f"lower_{level:g}", f"upper_{level:g}"


def _tail_probabilities(levels: Iterable[float]) -> dict[str, float]:
    return {
        key: 0.5 + side * level / 200
        for level in levels
        for key, side in zip(band_keys(level), (-1, 1), strict=True)
    }


def quantile_bands(draws: np.ndarray, levels: Iterable[float]) -> Bands:
    """Give equal-tailed bands of draws along the first axis."""
    tails = _tail_probabilities(levels)
    with np.errstate(invalid="ignore", over="ignore"):  # The caller checks for overflow.
        return dict(zip(tails, np.quantile(draws, list(tails.values()), axis=0), strict=True))


def normal_bands(mean: np.ndarray, deviation: np.ndarray, levels: Iterable[float]) -> Bands:
    """Give the bands of a normal distribution."""
    return {key: mean + ndtri(p) * deviation for key, p in _tail_probabilities(levels).items()}


def in_batches(draw: Callable[[int], Any], draws: int, numbers: int) -> np.ndarray:
    """Call `draw` on equal batches that fit in memory, given the numbers that one draw needs."""
    batches = math.ceil(draws / max(1, _NUMBERS_IN_A_BATCH // numbers))
    size = math.ceil(draws / batches)
    return np.concatenate([jax.device_get(draw(size)) for _ in range(batches)])[:draws]


class Sampler:
    """Draws from a `model.Posterior`. Each kind has its own stream, so batching changes none."""

    def __init__(self, known: Any, seed: int | list[int]) -> None:
        self._known = known
        self._roots = _square_roots(known.states.covariance)
        streams = np.random.default_rng(seed).spawn(5)
        self._states, self._drift, self._diagonal, self._triangle, self._shocks = streams

    def states(self, size: int) -> np.ndarray:
        """Draw (size, n, k) states; equations are independent."""
        normals = self._states.standard_normal((size, *self._known.states.mean.shape))
        return self._known.states.mean + (normals.swapaxes(0, 1) @ self._roots).swapaxes(0, 1)

    def impacts(self, size: int) -> np.ndarray:
        """Draw Cholesky factors of Sigma from its inverse Wishart, by Bartlett's construction."""
        sigma, rows = self._known.sigma, int(self._known.sigma_rows)
        count = len(sigma)
        factor = np.tril(self._triangle.standard_normal((size, count, count)), -1)
        squares = self._diagonal.chisquare(rows - count + 1 + np.arange(count), (size, count))
        factor += np.sqrt(squares)[:, :, None] * np.eye(count)
        return math.sqrt(rows) * np.linalg.cholesky(sigma) @ np.tril(np.linalg.inv(factor))

    def futures(self, size: int, window: np.ndarray, steps: np.ndarray) -> tuple[Dynamics, Any]:
        """Draw the dynamics and shocks at `steps` after the sample; steps below 1 do not drift."""
        now = self.states(size)
        states = self._drift.standard_normal((size, len(steps), *now.shape[1:]))
        states *= np.sqrt(self._known.shock_variance) * (steps > 0)[:, None, None]
        for step in range(1, len(steps)):
            states[:, step] += states[:, step - 1]
            states[:, step, :, LEVEL] += states[:, step - 1, :, SLOPE]
        states += now[:, None]
        dynamics = Dynamics(
            intercepts=states[..., LEVEL] + steps[:, None] * now[:, None, :, SLOPE],
            lags=states[..., TREND_STATES:],
            # Sigma already holds past errors in the states, which are here drawn afresh.
            impact=math.sqrt(self._known.noise_share) * self.impacts(size),
            window=np.tile(window, (size, 1)),
        )
        return dynamics, self._shocks.standard_normal(dynamics.intercepts.shape)


def _square_roots(covariances: np.ndarray) -> np.ndarray:
    """Give S with S'S equal to each covariance, which may be singular or badly scaled."""
    deviations = np.sqrt(np.maximum(np.diagonal(covariances, axis1=1, axis2=2), 0))[:, None]
    units = np.where(deviations > 0, deviations, 1)
    values, vectors = np.linalg.eigh(covariances / units / units.swapaxes(1, 2))
    return (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2) * deviations
