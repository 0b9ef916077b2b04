"""Equilibria and event probabilities as differentiable functions of parameters and settings."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from estimation.filters.markov import neighbour_chain
from estimation.labels import unflatten
from hmm_inflation.history.prediction import event_probabilities
from hmm_inflation.model.inputs import Params, Sample, Settings
from hmm_inflation.model.likelihood import run_filter
from hmm_inflation.model.mean_dynamics import expected_inflation, state_shares
from hmm_inflation.model.steady_state import largest_deficit, steady_states

SETTINGS = ("theta", "delta", "edge")
# In the order of `all_outputs`. All but the first are roots.
EQUILIBRIA = ("steady_states", "sce_fixed_m", "sce_fixed_mv", "sce_unconditional", "ree")
PROBABILITIES = ("escape_probability", "reform_probability")


class Known(NamedTuple):
    """What was found at the parameters: derivatives need no search for roots."""

    sample: Sample
    settings: Settings
    values: np.ndarray  # every parameter, then SETTINGS
    varied: np.ndarray  # the places in `values` that a point replaces
    roots: np.ndarray  # gross beliefs, NaN where there is no equilibrium
    at_ceiling: np.ndarray  # (M,) deficits that are the largest with a steady state


def _drifts(params: Params, settings: Settings, beliefs: Array) -> Array:
    """Give expected inflation less the belief, in the equation of each root."""
    means, volatilities = len(params.deficit), len(params.sigma_d)
    mean_shares, shares = state_shares(params)
    confirming, rational = beliefs[:-means], beliefs[-means:]
    before = jnp.concatenate([confirming, jnp.repeat(rational, means)])
    now = jnp.concatenate([confirming, jnp.tile(rational, means)])
    expected = jax.vmap(lambda *pair: expected_inflation(params, settings, *pair))(before, now)
    weights = jnp.concatenate(
        [
            np.eye(means)[:, :, None] * shares,
            np.eye(means * volatilities).reshape(-1, means, volatilities),
            jnp.outer(mean_shares, shares)[None],
        ]
    )
    held, moving = jnp.split(expected.inflation, [len(confirming)])
    by_move = ((moving @ shares).reshape(means, means, means) * np.eye(means)).sum(axis=2)
    self_confirming = (jnp.repeat(weights, 2, axis=0) * held).sum(axis=(1, 2))
    return jnp.append(self_confirming, (neighbour_chain(params.stay_m) * by_move).sum(1)) - beliefs


def _roots(params: Params, settings: Settings, found: Array) -> Array:
    """Take a Newton step from the roots, whose derivative is the implicit function theorem's."""
    exists = ~jnp.isnan(found)
    start = jnp.where(exists, found, 1.0)

    def misses(beliefs: Array, params: Params, settings: Settings) -> Array:
        return jnp.where(exists, _drifts(params, settings, beliefs), beliefs - 1)

    slopes = jax.jacfwd(misses)(start, *lax.stop_gradient((params, settings)))
    return start - jnp.linalg.inv(slopes) @ misses(start, params, settings)


def all_outputs(shapes: Any, point: Array, known: Known) -> Array:
    """Give `EQUILIBRIA`, as logs, and then `PROBABILITIES`, at a point near the known one."""
    values = unflatten(jnp.asarray(known.values).at[known.varied].set(point), shapes)
    settings = dataclasses.replace(known.settings, **{name: values.pop(name) for name in SETTINGS})
    ceiling = largest_deficit(values["lam"], settings.theta)
    params = Params(**values | {"deficit": jnp.where(known.at_ceiling, ceiling, values["deficit"])})

    steady = jnp.stack(steady_states(params.lam, params.deficit, settings.theta), axis=1)
    roots = _roots(params, settings, jnp.asarray(known.roots))
    highs = slice(1, steady.size, 2)
    fallback = jnp.sqrt(settings.theta / params.lam)  # (A4)
    thresholds = jnp.where(jnp.isnan(known.roots[highs]), fallback, roots[highs])
    filter_pass = run_filter(params, known.sample, settings)
    return jnp.concatenate(
        [
            jnp.log(steady).ravel(),
            jnp.where(jnp.isnan(known.roots), jnp.nan, jnp.log(roots)),
            *event_probabilities(params, settings, filter_pass, thresholds),
        ]
    )


def with_settings(data: tuple[Sample, Settings], values: Array) -> tuple[Sample, Settings]:
    """Put `SETTINGS` into the data of an estimation problem."""
    changes: dict[str, Any] = dict(zip(SETTINGS, values, strict=True))
    return data[0], dataclasses.replace(data[1], **changes)
