"""The Kalman filter and smoother, with missing values (Durbin and Koopman 2012, chapter 4).

    y[t]     = Z x[t] + e[t],          e[t] ~ N(0, H)
    x[t + 1] = c + T x[t] + w[t + 1],  w[t] ~ N(0, Q),    x[0] ~ N(mean, covariance)

with m observed series y and n states x. H and Q may be singular. Everything here can be
differentiated any number of times, in either mode, and vmapped. For the many evaluations of
a search or a sampler, `estimation.filters.kalman_doubling` gives the same likelihood faster.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

import estimation.runtime.jit  # noqa: F401

LOG_TWO_PI = math.log(2 * math.pi)
# A series that the others explain but for this share of its variance is redundant.
_SINGULAR = 1e-13
_MOST_DOUBLINGS = 30  # enough for any root below 1 - 1e-7


class System(NamedTuple):
    """The matrices. One that changes over time has a further, first axis for the periods."""

    transition: Array  # T, (n, n)
    state_cov: Array  # Q, (n, n)
    design: Array  # Z, (m, n)
    obs_cov: Array  # H, (m, m)
    state_intercept: Array  # c, (n,)


class Gaussian(NamedTuple):
    """A normal distribution of the states, or one for each period."""

    mean: Array
    cov: Array


class Filtered(NamedTuple):
    """The filter's output, with periods on the first axis."""

    contributions: Array  # log density of each period, given the earlier ones
    predicted: Gaussian  # given data to t - 1
    filtered: Gaussian  # given data to t


class Smoothed(NamedTuple):
    """The states given all the data, with periods on the first axis."""

    mean: Array
    cov: Array
    # r[t], such that the smoothed w[t] is Q r[t]; a shock u with w = R u has Var(u) R' r[t].
    score: Array


def symmetric(matrix: Array) -> Array:
    """Remove the asymmetry that rounding leaves in a covariance matrix."""
    return (matrix + matrix.T) / 2


def whiten(cov: Array, columns: Array) -> tuple[Array, Array]:
    """Give ``inv(L) @ columns`` and ``log det(cov)`` for ``cov = L L'``; NaN if it is singular.

    This is Cholesky's elimination, written out because LAPACK can deadlock under `vmap`.
    """
    size = cov.shape[0]

    def eliminate(rows: Array, step: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        index, variance = step
        pivot = rows[index, index]
        pivot = jnp.where(pivot > _SINGULAR * variance, pivot, jnp.nan)
        row = rows[index] / jnp.sqrt(pivot)
        return rows - row[:size, None] * row, (row[size:], pivot)

    steps = (jnp.arange(size), jnp.diag(cov))
    whitened, pivots = lax.scan(eliminate, jnp.hstack([cov, columns]), steps)[1]
    return whitened, jnp.log(pivots).sum()


def _standardized(system: System, predicted: Gaussian, row: Array) -> tuple[Array, Array, Array]:
    """Z and the forecast error, scaled so that the error is N(0, I), and the log density."""
    seen = ~jnp.isnan(row)
    # A missing series becomes a standard normal that is zero and says nothing of the states.
    design = jnp.where(seen[:, None], system.design, 0.0)
    noise = jnp.where(seen[:, None] & seen, system.obs_cov, jnp.eye(row.shape[0]))
    error = jnp.where(seen, row, 0.0) - design @ predicted.mean
    cov = symmetric(design @ predicted.cov @ design.T + noise)
    whitened, log_det = whiten(cov, jnp.column_stack([design, error]))
    design, error = whitened[:, :-1], whitened[:, -1]
    return design, error, -(seen.sum() * LOG_TWO_PI + log_det + error @ error) / 2


def update(system: System, predicted: Gaussian, row: Array) -> tuple[Gaussian, Array]:
    """Apply Bayes' rule to one period's data; also return their log density."""
    design, error, contribution = _standardized(system, predicted, row)
    gain = design @ predicted.cov
    return Gaussian(predicted.mean + error @ gain, predicted.cov - gain.T @ gain), contribution


def predict(system: System, filtered: Gaussian) -> Gaussian:
    """Move the states one period on."""
    transition = system.transition
    return Gaussian(
        system.state_intercept + transition @ filtered.mean,
        symmetric(transition @ filtered.cov @ transition.T + system.state_cov),
    )


def at_period(system: System, period: Array | int) -> System:
    """Give the matrices in force in one period."""
    constant = (2, 2, 2, 2, 1)
    return System(*(a[period] if a.ndim > n else a for a, n in zip(system, constant, strict=True)))


def kalman_filter(system: System, start: Gaussian, data: Array) -> Filtered:
    """Filter `data`, (periods, m), in which NaN is missing. `start` is x[0] before its data.

    Where some series is an exact combination of the others, the contributions are NaN.
    """

    def step(predicted: Gaussian, now: tuple[Array, Array]) -> tuple[Gaussian, Filtered]:
        matrices = at_period(system, now[0])
        filtered, contribution = update(matrices, predicted, now[1])
        return predict(matrices, filtered), Filtered(contribution, predicted, filtered)

    return lax.scan(step, start, (jnp.arange(data.shape[0]), data))[1]


def kalman_smoother(system: System, forward: Filtered, data: Array) -> Smoothed:
    """Smooth by de Jong's backward recursion, which inverts no covariance of the states."""

    def step(later: Gaussian, now: tuple[Array, Gaussian, Array]) -> tuple[Gaussian, Smoothed]:
        period, predicted, row = now
        matrices = at_period(system, period)
        design, error, _ = _standardized(matrices, predicted, row)
        closed_loop = matrices.transition - matrices.transition @ predicted.cov @ design.T @ design
        score = error @ design + later.mean @ closed_loop
        information = design.T @ design + closed_loop.T @ later.cov @ closed_loop
        cov = symmetric(predicted.cov - predicted.cov @ information @ predicted.cov)
        smoothed = Smoothed(predicted.mean + predicted.cov @ score, cov, score)
        return Gaussian(score, information), smoothed

    size = forward.predicted.mean.shape[1]
    no_news = Gaussian(jnp.zeros(size), jnp.zeros((size, size)))
    periods = (jnp.arange(data.shape[0]), forward.predicted, data)
    return lax.scan(step, no_news, periods, reverse=True)[1]


def _sum_of_powers(transition: Array, term: Array) -> Array:
    """Sum ``T^k term T'^k`` over k, doubling the number of terms at each step."""

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        return (state[0] < _MOST_DOUBLINGS) & (jnp.abs(state[1]).max() > 1e-10)

    def double(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, power, total = state
        return count + 1, power @ power, total + power @ total @ power.T

    _, power, total = lax.while_loop(unfinished, double, (jnp.array(0), transition, term))
    return jnp.where(jnp.abs(power).max() <= 1e-10, total, jnp.nan)


def stationary_covariance(transition: Array, state_cov: Array) -> Array:
    """Solve the Lyapunov equation ``P = T P T' + Q``; NaN unless every root of T is inside 1."""
    solution = lax.custom_linear_solve(
        lambda cov: cov - transition @ cov @ transition.T,
        state_cov,
        solve=lambda _, term: _sum_of_powers(transition, term),
        transpose_solve=lambda _, term: _sum_of_powers(transition.T, term),
    )
    return symmetric(solution)
