"""One stretch of a chain: blackjax's No-U-Turn sampler, with leaps between the modes.

A single compiled program does warm-up and sampling, for any number of draws.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from estimation.bayes.density import Modes, Target, log_posterior
from estimation.mle.problem import Likelihood
from estimation.runtime.jit import tuned_jit

LONGEST_STRETCH = 100
MOST_DOUBLINGS = 10
MOST_MODES = 4

_LEAPS = 4  # tried before each trajectory
_DEGREES_OF_FREEDOM = 6


class Chain(NamedTuple):
    """Where a chain stands, and how it moves."""

    z: Any
    log_density: Any
    gradient: Any
    tuner: Any  # (5,) the state of dual averaging: the log step size, its average, and so on
    covariance: Any  # the inverse mass matrix


class Stretch(NamedTuple):
    """A row for each draw, and then what is needed to carry on."""

    z: Any
    values: Any  # a column for each of `Space.labels`
    lp: Any
    diverging: Any
    energy: Any
    acceptance_rate: Any
    n_steps: Any
    tree_depth: Any
    step_size: Any
    gradient: Any
    tuner: Any


def fresh_tuner(step_size: float) -> np.ndarray:
    """Start dual averaging as Hoffman and Gelman (2014) do, drawn to ten times `step_size`."""
    return np.array([np.log(step_size), np.log(step_size), 1.0, 0.0, np.log(10 * step_size)])


def _proposals(modes: Modes, rng: np.random.Generator) -> np.ndarray:
    """Draw from a mixture of Student's t distributions, one at each mode."""
    shape = LONGEST_STRETCH, _LEAPS
    mode = rng.choice(len(modes.weights), shape, p=modes.weights)
    normal = rng.standard_normal((*shape, modes.centres.shape[1], 1))
    scale = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (*shape, 1)))
    return modes.centres[mode] + (modes.roots[mode] @ normal)[..., 0] * scale


def _mixture(modes: Modes) -> tuple[np.ndarray, ...]:
    """Give the terms of the proposals' density, padded so that their shapes never change."""
    order = np.arange(MOST_MODES) % len(modes.weights)
    heights = modes.weights / np.bincount(order) / np.abs(np.linalg.det(modes.roots))
    return modes.centres[order], np.linalg.inv(modes.roots)[order], np.log(heights)[order]


def _log_proposal(mixture: tuple[Array, ...], z: Array) -> Array:
    centres, whiteners, log_heights = mixture
    squares = ((whiteners * (z - centres)[:, None]).sum(axis=2) ** 2).sum(axis=1)
    power = (_DEGREES_OF_FREEDOM + z.size) / 2
    return jax.nn.logsumexp(log_heights - power * jnp.log1p(squares / _DEGREES_OF_FREEDOM))


@functools.partial(tuned_jit, remember=Stretch, static_argnums=(0,))
def _stretch(
    objective: Likelihood,
    target: Target,
    chain: Chain,
    leaps: tuple[Any, Any, Any],
    seed: Any,
    plan: tuple[Any, Any, Any],
) -> Stretch:
    # Imported here because a trace that is read from disk does not need it.
    from blackjax.adaptation import step_size
    from blackjax.mcmc import hmc, nuts

    (count, adapting, target_accept), (mixture, proposals, thresholds) = plan, leaps
    density = functools.partial(log_posterior, objective, target)
    tune = step_size.dual_averaging_adaptation(target_accept)[1]
    kernel = nuts.build_kernel()

    def leap(state: Any, trial: tuple[Array, Array]) -> tuple[Any, None]:
        """An independence Metropolis step, which can cross a valley or a jump."""
        new = hmc.init(trial[0], density)
        here, there = (s.logdensity - _log_proposal(mixture, s.position) for s in (state, new))
        accept = (trial[1] < there - here) & jnp.isfinite(new.logdensity_grad.sum())
        return jax.tree.map(functools.partial(jnp.where, accept), new, state), None

    def draw(i: Array, carry: tuple[Any, Array, list[Array]]) -> tuple[Any, Array, list[Array]]:
        state, tuner, rows = carry
        state = lax.scan(leap, state, (proposals[i], thresholds[i]))[0]
        size = jnp.exp(jnp.where(adapting, tuner[0], tuner[1]))
        key = jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), i)
        state, info = kernel(key, state, density, size, chain.covariance, MOST_DOUBLINGS)
        tuned = tune(step_size.DualAveragingAdaptationState(*tuner), info.acceptance_rate)
        row = [state.position, target.space.flatten(target.place(state.position, jnp)[0])]
        row += state.logdensity, info.is_divergent, info.energy, info.acceptance_rate
        row += info.num_integration_steps, info.num_trajectory_expansions, size
        rows = [kept.at[i].set(new) for kept, new in zip(rows, row, strict=True)]
        return state, jnp.where(adapting, jnp.stack(tuned), tuner), rows

    shapes = [chain.z.shape, (len(target.space.labels),), *[()] * 7]
    rows = [jnp.zeros((LONGEST_STRETCH, *shape)) for shape in shapes]
    start = hmc.HMCState(chain.z, chain.log_density, chain.gradient), chain.tuner, rows
    state, tuner, rows = lax.fori_loop(0, count, draw, start)
    return Stretch._make([*rows, state.logdensity_grad, tuner])


def run_stretch(
    objective: Likelihood,
    target: Target,
    modes: Modes,
    plan: tuple[int, bool, float],
    task: tuple[Chain, tuple[int, ...]],
) -> Stretch:
    """Draw from where a chain stands. `plan` is (draws, whether to tune, target acceptance)."""
    chain, seeds = task
    rng = np.random.default_rng(seeds)
    leaps = (
        _mixture(modes),
        _proposals(modes, rng),
        -rng.exponential(size=(LONGEST_STRETCH, _LEAPS)),
    )
    seed = rng.integers(2**32, size=2, dtype=np.uint32)
    *rows, gradient, tuner = jax.device_get(_stretch(objective, target, chain, leaps, seed, plan))
    return Stretch._make([*(row[: plan[0]] for row in rows), gradient, tuner])
