"""Filters and smoothers to build your own likelihood from.

Each is a JAX function of plain arrays, so it can be called inside the function given to
`lastro.estimate`, which then has exact derivatives. Lists, NumPy arrays and pandas objects are
accepted too. Periods run along the first axis of every result.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from estimation.errors import InputError
from estimation.filters import hamilton, kalman
from estimation.filters.markov import long_run_distribution

__all__ = ["hamilton_filter", "hamilton_smoother", "kalman_filter", "kalman_smoother"]


class States(NamedTuple):
    """What the Kalman filter or smoother infers."""

    contributions: Array
    """Log density of each period's data, given the earlier periods. They sum to the loglik."""
    mean: Array
    """Mean of the states, (periods, n)."""
    cov: Array
    """Covariance of the states, (periods, n, n)."""


class Regimes(NamedTuple):
    """What the Hamilton filter or smoother infers."""

    contributions: Array
    """Log density of each period's data, given the earlier periods. They sum to the loglik."""
    probabilities: Array
    """Probability of each regime, (periods, K)."""


def _known(array: Array) -> np.ndarray | None:
    """The values, unless JAX is tracing: then only shapes can be checked."""
    return None if isinstance(array, jax.core.Tracer) else np.asarray(array)


def _array(name: str, value: ArrayLike) -> Array:
    try:
        return jnp.asarray(np.asarray(value, float) if hasattr(value, "iloc") else value, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers, with rows of one length.") from error


def _shaped(name: str, value: ArrayLike, shape: tuple[int, ...], periods: int = 0) -> Array:
    """Give `value` the shape, or (periods, *shape). Axes of length 1 may be left out."""
    array = _array(name, value)
    allowed = [shape, (periods, *shape)] if periods else [shape]
    for target in allowed:
        if [n for n in array.shape if n != 1] == [n for n in target if n != 1]:
            if (values := _known(array)) is not None and not np.isfinite(values).all():
                raise InputError(f"{name} has a value that is missing or infinite.")
            return array.reshape(target)
    raise InputError(
        f"{name} has shape {array.shape}, but must have {' or '.join(map(str, allowed))}."
    )


def _covariance(name: str, value: ArrayLike, size: int, periods: int = 0) -> Array:
    array = _shaped(name, value, (size, size), periods)
    if (values := _known(array)) is not None:
        slack = 1e-8 * np.abs(values).max()
        lopsided = np.abs(values - values.swapaxes(-1, -2)).max() > slack
        if lopsided or np.linalg.eigvalsh(values).min() < -slack:
            raise InputError(f"{name} must be symmetric, with no negative eigenvalue.")
    return array


def _table(name: str, value: ArrayLike) -> Array:
    array = _array(name, value)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{name} must have a row for each period, not shape {array.shape}.")
    return array.reshape(len(array), -1)


def _kalman(
    smooth: bool,
    data: ArrayLike,
    transition: ArrayLike,
    state_cov: ArrayLike,
    design: ArrayLike,
    obs_cov: ArrayLike | None,
    state_intercept: ArrayLike | None,
    initial_mean: ArrayLike | None,
    initial_cov: ArrayLike | None,
) -> States:
    rows, moves = _table("data", data), _array("transition", transition)
    if (values := _known(rows)) is not None and np.isinf(values).any():
        raise InputError("data has an infinite value. Mark a missing value with NaN.")
    (periods, m), n = rows.shape, moves.shape[-1] if moves.ndim > 1 else 1
    system = kalman.System(
        _shaped("transition", moves, (n, n), periods),
        _covariance("state_cov", state_cov, n, periods),
        _shaped("design", design, (m, n), periods),
        jnp.zeros((m, m)) if obs_cov is None else _covariance("obs_cov", obs_cov, m, periods),
        jnp.zeros(n)
        if state_intercept is None
        else _shaped("state_intercept", state_intercept, (n,), periods),
    )
    first = kalman.at_period(system, 0)
    if initial_cov is None:
        cov = kalman.stationary_covariance(first.transition, first.state_cov)
        if (values := _known(cov)) is not None and np.isnan(values).any():
            raise InputError(
                "The states are not stationary: transition has a root of modulus 1 or more. "
                "Give initial_cov, such as a large number times the identity matrix."
            )
    else:
        cov = _covariance("initial_cov", initial_cov, n)
    if initial_mean is not None:
        mean = _shaped("initial_mean", initial_mean, (n,))
    elif initial_cov is None and state_intercept is not None:
        mean = jnp.linalg.solve(jnp.eye(n) - first.transition, first.state_intercept)
    else:
        mean = jnp.zeros(n)
    forward = kalman.kalman_filter(system, kalman.Gaussian(mean, cov), rows)
    if (values := _known(forward.contributions)) is not None and np.isnan(values).any():
        raise InputError(
            f"In row {np.isnan(values).argmax()}, the model predicts a combination of the series "
            "without error, so the data have no density. Add a shock, or give obs_cov."
        )
    states = kalman.kalman_smoother(system, forward, rows) if smooth else forward.filtered
    return States(forward.contributions, states.mean, states.cov)


def kalman_filter(
    data: ArrayLike,
    transition: ArrayLike,
    state_cov: ArrayLike,
    design: ArrayLike,
    obs_cov: ArrayLike | None = None,
    *,
    state_intercept: ArrayLike | None = None,
    initial_mean: ArrayLike | None = None,
    initial_cov: ArrayLike | None = None,
) -> States:
    """Infer the states of a linear Gaussian model from the data up to each period.

    The model has m series and n states, with statsmodels' names and timing::

        data[t]  = design @ x[t] + e[t],                         e[t] ~ N(0, obs_cov)
        x[t + 1] = state_intercept + transition @ x[t] + w[t],   w[t] ~ N(0, state_cov)

    A matrix that changes over time has a further, first axis for the periods. A 1 by 1
    matrix may be a number. Subtract any constant or regression term from `data` yourself.

    Parameters
    ----------
    data : (periods, m) or (periods,) array
        NaN marks a missing value.
    transition, state_cov : (n, n) arrays
    design : (m, n) array
    obs_cov : (m, m) array, optional
        Covariance of the measurement errors; none by default.
    state_intercept : (n,) array, optional
    initial_mean, initial_cov : (n,) and (n, n) arrays, optional
        The states in the first period, before its data. The default is the stationary
        distribution. If `initial_cov` is given alone, the mean is zero.

    Returns
    -------
    States
        A named tuple of `contributions` (each period's log-likelihood), `mean` and `cov`.
        Inside `lastro.estimate` or `jax.jit`, values at which the model has no density give
        NaN, which a search avoids. Elsewhere they raise `InputError`.

    Examples
    --------
    Trend inflation as a random walk, seen with noise and with a month missing:

    >>> import lastro
    >>> inflation = [2.0, 2.4, float("nan"), 3.1]
    >>> trend = lastro.filters.kalman_filter(inflation, 1.0, 0.1, 1.0, 0.5, initial_cov=1e6)
    >>> round(float(trend.mean[-1, 0]), 2)
    2.65
    """
    matrices = (transition, state_cov, design, obs_cov, state_intercept)
    return _kalman(False, data, *matrices, initial_mean, initial_cov)


def kalman_smoother(
    data: ArrayLike,
    transition: ArrayLike,
    state_cov: ArrayLike,
    design: ArrayLike,
    obs_cov: ArrayLike | None = None,
    *,
    state_intercept: ArrayLike | None = None,
    initial_mean: ArrayLike | None = None,
    initial_cov: ArrayLike | None = None,
) -> States:
    """Infer the states of a linear Gaussian model from all the data.

    Parameters
    ----------
    data, transition, state_cov, design, obs_cov, state_intercept, initial_mean, initial_cov
        As for `kalman_filter`.

    Returns
    -------
    States
        The filter's `contributions`, with the smoothed `mean` and `cov`.

    Examples
    --------
    >>> import lastro
    >>> gap = lastro.filters.kalman_smoother([1.0, float("nan"), 1.0], 0.5, 1.0, 1.0)
    >>> round(float(gap.mean[1, 0]), 2)
    0.8
    """
    matrices = (transition, state_cov, design, obs_cov, state_intercept)
    return _kalman(True, data, *matrices, initial_mean, initial_cov)


def _probabilities(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = _shaped(name, value, shape)
    if (values := _known(array)) is not None:
        if values.min() < 0 or np.abs(values.sum(axis=-1) - 1).max() > 1e-8:
            what = f"Each row of {name}" if values.ndim == 2 else name
            raise InputError(f"{what} must hold probabilities that sum to 1.")
    return array


def _hamilton(
    log_density: ArrayLike, transition: ArrayLike, initial: ArrayLike | None
) -> tuple[Array, hamilton.Filtered, Array]:
    logs = _table("log_density", log_density)
    if (values := _known(logs)) is not None and not (values < np.inf).all():
        raise InputError(
            "log_density has a value that is NaN or plus infinity. "
            "For a period with no data, put 0 in every regime."
        )
    regimes = logs.shape[1]
    moves = _probabilities("transition", transition, (regimes, regimes))
    start = (
        long_run_distribution(moves)
        if initial is None
        else _probabilities("initial", initial, (regimes,))
    )
    forward = hamilton.hamilton_filter(start, moves, jnp.maximum(logs, hamilton.LOG_ZERO))
    impossible = forward.contributions < hamilton.LOG_ZERO / 2
    return jnp.where(impossible, -jnp.inf, forward.contributions), forward, moves


def hamilton_filter(
    log_density: ArrayLike, transition: ArrayLike, initial: ArrayLike | None = None
) -> Regimes:
    """Infer the regime of a Markov-switching model from the data up to each period.

    Parameters
    ----------
    log_density : (periods, K) array
        Log density of each period's data in each of the K regimes.
    transition : (K, K) array
        ``transition[i, j]`` is the probability of moving from regime i to regime j, so each
        row sums to 1. This is the transpose of statsmodels' matrix.
    initial : (K,) array, optional
        Probabilities in the first period, before its data; by default the long-run ones.

    Returns
    -------
    Regimes
        A named tuple of `contributions` (each period's log-likelihood) and `probabilities`.

    Examples
    --------
    Inflation with a mean of 2 in one regime and 10 in the other:

    >>> import jax.numpy as jnp
    >>> import lastro
    >>> from jax.scipy.stats import norm
    >>> inflation = jnp.array([2.0, 3.0, 9.0])
    >>> log_density = norm.logpdf(inflation[:, None], jnp.array([2.0, 10.0]), 2.0)
    >>> regimes = lastro.filters.hamilton_filter(log_density, [[0.9, 0.1], [0.2, 0.8]])
    >>> round(float(regimes.probabilities[-1, 1]), 2)
    0.98
    """
    contributions, forward, _ = _hamilton(log_density, transition, initial)
    return Regimes(contributions, forward.filtered.probabilities)


def hamilton_smoother(
    log_density: ArrayLike, transition: ArrayLike, initial: ArrayLike | None = None
) -> Regimes:
    """Infer the regime of a Markov-switching model from all the data (Kim's smoother).

    Parameters
    ----------
    log_density, transition, initial
        As for `hamilton_filter`.

    Returns
    -------
    Regimes
        The filter's `contributions`, with the smoothed `probabilities`.

    Examples
    --------
    A period with no data, between two that surely belong to the second regime:

    >>> import lastro
    >>> log_density = [[-50.0, 0.0], [0.0, 0.0], [-50.0, 0.0]]
    >>> regimes = lastro.filters.hamilton_smoother(log_density, [[0.9, 0.1], [0.2, 0.8]])
    >>> round(float(regimes.probabilities[1, 1]), 2)
    0.97
    """
    contributions, forward, moves = _hamilton(log_density, transition, initial)
    return Regimes(contributions, hamilton.hamilton_smoother(moves, forward))
