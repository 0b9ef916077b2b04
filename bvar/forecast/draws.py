"""Draws of the parameters and of their future drift, and bands made from draws."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import jax
import numpy as np
from scipy.special import ndtri

from bvar.dynamics import Dynamics, Start
from bvar.model import TREND_STATES
from estimation.errors import InputError, require_count, require_number
from estimation.filters.regression import LEVEL, SLOPE
from estimation.filters.regression_volatility import LEAST_TAIL, reweighted

DEFAULT_LEVELS = (68, 90)
DEFAULT_DRAWS = 2000
LONGEST_HORIZON = 120

# "lower_90", "upper_90" and so on.
Bands = dict[str, np.ndarray]
# Draws of the (n, k) states and the (n, n) impacts, then of anything that goes with them.
Parameters = tuple[np.ndarray, ...]
# Keeps and rotates some of those.
Selector = Callable[[Callable[[int], Parameters], int], Parameters]

_NUMBERS_IN_A_BATCH = 2_000_000
_MOST_NUMBERS_KEPT = 4e7
_MOST_OPERATIONS = 2e11
_RUNAWAY = 100  # times the range of a series in the sample
_HUGE = 1e200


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


def median(draws: np.ndarray) -> np.ndarray:
    """Give the median along the first axis."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.median(draws, axis=0)


def tamed(draws: np.ndarray) -> np.ndarray:
    """Put huge numbers for the draws that overflowed, so that a few of them spoil no quantile."""
    return np.clip(np.nan_to_num(draws, nan=_HUGE), -_HUGE, _HUGE)


def runaway(widths: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mark (step, ..., variable) bands from the first step at which they dwarf the series."""
    spans = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    return np.logical_or.accumulate(widths > _RUNAWAY * spans, axis=0)


def runaway_warning(bands: str, when: str, withheld: bool, other_cure: str = "") -> str:
    """Explain bands that `runaway` has marked."""
    return (
        f"{bands} explode: from {when} on, they grow to over {_RUNAWAY} times the range of the "
        f"data, and {'are withheld' if withheld else 'mean nothing'}. The model cannot rule out "
        f"explosive paths that far ahead. Use a shorter horizon{other_cure}."
    )


def check_level(level: float, levels: Iterable[float]) -> tuple[str, str]:
    """Name the edges of a band that a result has, or say which it has."""
    if level not in levels:
        raise InputError(
            f"This result has bands of {' and '.join(f'{one:g}%' for one in levels)} only. Choose "
            f"one, or compute it again with levels=[{level}]."
        )
    return band_keys(level)


def normal_bands(mean: np.ndarray, deviation: np.ndarray, levels: Iterable[float]) -> Bands:
    """Give the bands of a normal distribution."""
    return {key: mean + ndtri(p) * deviation for key, p in _tail_probabilities(levels).items()}


def in_batches(draw: Callable[[int], Any], draws: int, numbers: int) -> np.ndarray:
    """Call `draw` on equal batches that fit in memory, given the numbers that one draw needs."""
    batches = math.ceil(draws / max(1, _NUMBERS_IN_A_BATCH // numbers))
    size = math.ceil(draws / batches)
    return np.concatenate([jax.device_get(draw(size)) for _ in range(batches)])[:draws]


class Sampler:
    """Draws from a `states.Posterior`. Each kind has its own stream, so batching changes none."""

    def __init__(self, known: Any, seed: int | list[int]) -> None:
        self._known = known
        self._roots = _square_roots(known.states.covariance)
        streams = np.random.default_rng(seed).spawn(7)
        self._states, self._drift, self._diagonal, self._triangle, self._shocks = streams[:5]
        self._squares, self._news = streams[5:]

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

    def parameters(self, size: int) -> Parameters:
        """Draw the states, and the impacts of shocks of one standard deviation."""
        return self.states(size), self.impacts(size)

    def futures(
        self, start: Start, size: int, select: Selector | None = None
    ) -> tuple[Dynamics, np.ndarray]:
        """Draw the dynamics and shocks after the sample; steps below 1 do not drift."""
        return self.futures_and_factors(start, size, select)[:2]

    def futures_and_factors(
        self, start: Start, size: int, select: Selector | None = None
    ) -> tuple[Dynamics, np.ndarray, Any]:
        """Give also the (size, H, n) volatility factors g, which are 1 in the paper's model."""
        factors: Any = 1.0
        steps, end = start.steps, TREND_STATES + start.window.size
        now, impact, first_tail = (
            select(self._with_noise, size) if select else self._with_noise(size)
        )
        states = self._drift.standard_normal((size, len(steps), *now.shape[1:]))
        states *= np.sqrt(self._known.shock_variance) * (steps > 0)[:, None, None]
        if self._known.noise:
            factors, tails = self._volatility(size, steps)
            tails[:, steps == 1] = first_tail
            states *= np.sqrt(factors * np.where(steps[:, None] == 1, tails, 1))[..., None]
            impact = np.sqrt(factors * tails)[..., None] * impact[:, None]
        for step in range(1, len(steps)):
            states[:, step] += states[:, step - 1]
            states[:, step, :, LEVEL] += states[:, step - 1, :, SLOPE]
        states += now[:, None]
        intercepts = states[..., LEVEL] + steps[:, None] * now[:, None, :, SLOPE]
        if start.exog is not None:
            intercepts += start.exog @ now[..., end:].swapaxes(1, 2)
        dynamics = Dynamics(
            intercepts=intercepts,
            lags=states[..., TREND_STATES:end],
            impact=impact,
            window=np.tile(start.window, (size, 1)),
            centre=None if start.centre is None else np.tile(start.centre, (size, 1)),
        )
        return dynamics, self._shocks.standard_normal(intercepts.shape), factors

    def _with_noise(self, size: int) -> Parameters:
        """Draw the states, the noise's impact, and the first step's ``nu / chi-square``.

        Sigma also holds errors in the states, which a forecast draws afresh. In the robust model
        they share the first step's chi-square, so that step has the likelihood's Student density.
        """
        states, mean = self.states(size), self._known.states.mean
        if not (noise := self._known.noise):
            return states, math.sqrt(self._known.noise_share) * self.impacts(size), np.ones(size)
        tail = self._tails(self._diagonal, (size, 1, 1))
        root = np.sqrt(noise.variance)[:, None] * np.linalg.cholesky(noise.correlation)
        return mean + np.sqrt(tail) * (states - mean), np.tile(root, (size, 1, 1)), tail

    def _tails(self, stream: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        freedom = 1 / max(self._known.noise.volatility.tail, LEAST_TAIL)
        return freedom / stream.chisquare(freedom, shape)

    def _volatility(self, size: int, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draw the (size, H, n) factors g, and the noise's (size, H, 1) ``nu / chi-square``.

        The errors that move g are independent of the noise, so a path is linear in its shocks.
        """
        noise, count = self._known.noise, len(self._known.sigma)
        tails = self._tails(self._squares, (size, len(steps), 2))
        news = self._news.standard_normal((size, len(steps), count))
        squares = (news @ np.linalg.cholesky(noise.correlation).T) ** 2 * tails[..., 1:]
        factors = np.tile(noise.factors, (size, len(steps), 1))
        for row in np.flatnonzero(steps[:-1] > 0):
            moved = reweighted(
                noise.volatility, squares[:, row], np.ones(count), factors[:, row], np
            )
            factors[:, row + 1] = np.minimum(moved[1], math.sqrt(_HUGE))
        return factors, tails[..., :1]


def _square_roots(covariances: np.ndarray) -> np.ndarray:
    """Give S with S'S equal to each covariance, which may be singular or badly scaled."""
    deviations = np.sqrt(np.maximum(np.diagonal(covariances, axis1=1, axis2=2), 0))[:, None]
    units = np.where(deviations > 0, deviations, 1)
    values, vectors = np.linalg.eigh(covariances / units / units.swapaxes(1, 2))
    return (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2) * deviations
