"""The hyperinflation likelihood and search as one would write them with other libraries.

Each peer has the same blurred density, parameter transform and starts as lastro.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import jax.scipy.special
import jaxopt
import numpy as np
import optax
import scipy.optimize
import scipy.special
from dynamax.hidden_markov_model import hmm_filter
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from estimation.mle.problem import Problem
from estimation.runtime.devices import available_cores
from hmm_inflation.model import drift
from hmm_inflation.model.beliefs import belief_paths
from hmm_inflation.model.inputs import Settings

MOST_ITERATIONS = 150
# Unscaled, a peer's first step leaps far from its start and seldom finds the best optimum.
SCALE = 1e3
GRADIENT_TOLERANCE = 0.1 / SCALE  # loose, in the peers' favour
SETTINGS = Settings(reset_beliefs=True)


def density(xp: Any, ndtr: Any, p: dict[str, Any], before: Any, now: Any, pi: Any) -> Any:
    """(A5) as (T, M, V, points); each parameter has a last axis of points."""
    theta, delta, edge = SETTINGS.theta, SETTINGS.delta, SETTINGS.edge
    lam, deficit, sigma, sigma_pi = p["lam"], p["deficit"][:, None], p["sigma_d"], p["sigma_pi"]
    before, now, pi = before[:, None, None], now[:, None, None], pi[:, None, None, None]
    num, den = theta * (1 - lam * before), 1 - lam * now
    solvable = (num > 0) & (den - delta * num > 0)
    num, den = xp.where(solvable, num, 1.0), xp.where(solvable, den, 1.0)
    u = 1 - num / (den * pi)
    r = xp.sqrt(u * u + edge**2)
    blurred = xp.where(u < 0, edge**2 / (2 * (r + xp.abs(u))), (r + xp.abs(u)) / 2)
    z = (xp.log(den * blurred) - xp.log(deficit)) / sigma
    usual = xp.exp(-0.5 * z * z) / sigma * (num / (den * r * pi * pi))
    chance = ndtr((xp.log(deficit) - xp.log(den - delta * num)) / sigma)
    b = 1 + theta * lam - deficit
    low = xp.log(2 * theta / (b + xp.sqrt(xp.maximum(b * b - 4 * theta * lam, 1e-20))))
    scale = sigma_pi * ndtr((-np.log(delta) - low) / sigma_pi)
    reform = xp.exp(-0.5 * ((xp.log(pi) - low) / sigma_pi) ** 2) / (scale * pi)
    return xp.where(solvable, chance * reform + usual, reform) / np.sqrt(2 * np.pi)


def chain(stay: Any) -> Any:
    """Transitions as (from, to, points)."""
    size = len(stay)
    beside = np.eye(size, k=1) + np.eye(size, k=-1)
    beside /= beside.sum(axis=1, keepdims=True)
    return stay[:, None] * np.eye(size)[..., None] + (1 - stay[:, None]) * beside[..., None]


def joint_chain(first: Any, second: Any) -> Any:
    size = len(first) * len(second)
    return (chain(first)[:, None, :, None] * chain(second)[None, :, None]).reshape(size, size, -1)


def dynamax_objective(params: dict[str, Any], gross: np.ndarray) -> jax.Array:
    p = {name: value[..., None] for name, value in params.items()}

    def learn(before: Any, inflation: Any) -> Any:
        now = before + p["gain"] * (inflation[0] - before)
        return jnp.where(p["lam"] * now >= 1, inflation[1], now), (before, now)

    beliefs = jax.lax.scan(learn, jnp.full(1, gross[0]), (gross[:-1], gross[1:]))[1]
    heights = density(jnp, jax.scipy.special.ndtr, p, *beliefs, gross[1:])
    logs = jnp.log(heights.reshape(len(gross) - 1, -1) + jnp.finfo(heights.dtype).tiny)
    transition = joint_chain(p["stay_m"], p["stay_v"])[..., 0]
    return hmm_filter(transition.mean(axis=0), transition, logs).marginal_loglik


def dynamax_drift(params: drift.DriftParams, gross: np.ndarray, first_month: int) -> jax.Array:
    season = params.season[(first_month - 1 + np.arange(len(gross))) % 12]
    p = gross * jnp.exp(-season)
    before, now = (path[0] for path in belief_paths(params.gain, params.lam, False, p))
    heights = sum(drift.density_terms(params, Settings(), (before, now), p[1:]))
    transition = jnp.kron(drift.rung_moves(params), drift.volatility_moves(params))
    logs = jnp.log(heights.reshape(len(before), -1))
    return hmm_filter(transition.mean(axis=0), transition, logs).marginal_loglik - season[1:].sum()


def numpy_objective(p: dict[str, np.ndarray], gross: np.ndarray) -> np.ndarray:
    """Vectorised over months, states and the points of a finite-difference gradient."""
    months, points = len(gross) - 1, len(p["lam"])
    before, now = np.empty((2, months, points))
    belief, ceiling, kept = np.full(points, gross[0]), 1 / p["lam"], 1 - p["gain"]
    news = gross[:, None] * p["gain"]
    for t in range(months):
        before[t] = belief
        now[t] = belief = kept * belief + news[t]
        belief[belief >= ceiling] = gross[t + 1]
    heights = density(np, scipy.special.ndtr, p, before, now, gross[1:]).reshape(months, -1, points)
    transition = joint_chain(p["stay_m"], p["stay_v"]).transpose(2, 0, 1)
    # Month t's matrix takes predicted probabilities to the next month's, up to scale.
    steps = (heights.transpose(0, 2, 1) + 1e-300)[..., None] * transition
    total = np.zeros(points)
    while len(steps) > 1:  # Multiplying neighbours needs log2(T) turns of Python, not T.
        pairs = steps[:-1:2] @ steps[1::2]
        steps = np.concatenate([pairs, steps[-1:]]) if len(steps) % 2 else pairs
        scale = steps.sum(axis=(2, 3))
        steps /= scale[..., None, None]
        total += np.log(scale).sum(axis=0)
    return total + np.log((transition.mean(axis=1)[:, None] @ steps[0]).sum(axis=(1, 2)))


def scipy_climb(values: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> float:
    """L-BFGS-B, with `values` giving the objective at all points of a forward difference."""
    step = 1e-7
    offsets = step * np.vstack([np.zeros(len(start)), np.eye(len(start))])

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            found = np.nan_to_num(values(x + offsets), nan=-1e9, neginf=-1e9)
        return -found[0] / SCALE, (found[0] - found[1:]) / step / SCALE

    options = {"ftol": 1e-4 / 1700, "gtol": GRADIENT_TOLERANCE, "maxcor": 30}
    end = scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    return -SCALE * end.fun


def stacked(problem: Problem, points: np.ndarray) -> dict[str, np.ndarray]:
    each = [problem.space.constrain(x, problem.data) for x in points]
    return {name: np.stack([p[name] for p in each], axis=-1) for name in each[0]}


def statsmodels_objective(gross: np.ndarray) -> Callable[[dict[str, np.ndarray]], np.ndarray]:
    """The 2x2 switching AR(2), as four regimes of statsmodels' filter."""
    y = np.log(gross)
    lags = np.column_stack([y[:-1], np.append(y[0], y[:-2])])
    model = MarkovRegression(y[1:], 4, exog=lags, switching_variance=True)
    model.initialize_known(np.full(4, 0.25))

    def values(p: dict[str, np.ndarray]) -> np.ndarray:
        moves = joint_chain(p["stay_c"], p["stay_v"]).transpose(1, 0, 2)[:3].reshape(12, -1)
        slopes = [np.repeat(p[name], 2, axis=0) for name in ("intercept", "ar1", "ar2")]
        vectors = np.vstack([moves, *slopes, np.tile(p["sigma"] ** 2, (2, 1))])
        return np.array([model.loglike(vector) for vector in vectors.T]) - y[1:].sum()

    return values


def jaxopt_climb(loss: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, Any]]:
    solver = jaxopt.LBFGS(
        lambda x: loss(x) / SCALE, maxiter=MOST_ITERATIONS, tol=GRADIENT_TOLERANCE, history_size=20
    )

    def climb(start: Any) -> tuple[Any, Any]:
        end, state = solver.run(start)
        return end, -SCALE * state.value

    return climb


def optax_climb(unscaled: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, Any]]:
    solver, get = optax.lbfgs(memory_size=20), optax.tree_utils.tree_get

    def loss(x: Any) -> Any:
        return unscaled(x) / SCALE

    def step(carry: Any) -> Any:
        x, state = carry
        value, grad = optax.value_and_grad_from_state(loss)(x, state=state)
        update, state = solver.update(grad, state, x, value=value, grad=grad, value_fn=loss)
        return x + update, state

    def running(carry: Any) -> Any:
        count, steep = get(carry[1], "count"), jnp.linalg.norm(get(carry[1], "grad"))
        return (count == 0) | ((count < MOST_ITERATIONS) & (steep > GRADIENT_TOLERANCE))

    def climb(start: Any) -> tuple[Any, Any]:
        end, state = jax.lax.while_loop(running, step, (start, solver.init(start)))
        return end, -SCALE * get(state, "value")

    return climb


def on_all_cores(function: Callable[[Any], Any], rows: np.ndarray, batch: int) -> list[np.ndarray]:
    """Apply a compiled function to batches of rows, a thread for each core."""
    with ThreadPoolExecutor(available_cores()) as pool:
        batches = rows.reshape(-1, batch, rows.shape[1])
        parts = list(pool.map(lambda part: jax.device_get(function(part)), batches))
    return [np.concatenate(field) for field in zip(*parts, strict=True)]
