"""One stretch of a chain: blackjax's No-U-Turn sampler, with leaps between the modes.

A single compiled program does warm-up and sampling, for any number of draws.
"""

import functools
from collections.abc import Callable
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
MOST_MODES = 6

_MOST_LEAPS = 4  # before each trajectory
_DEGREES_OF_FREEDOM = 6


class Leaps(NamedTuple):
    """The Metropolis steps that come before each trajectory, to cross a valley or a jump.

    Each proposes a fresh draw from the approximation at a mode. With many parameters such
    draws are seldom accepted; `keep_place` instead carries the chain to the same standardised
    place around another mode (the Warp-U move of Wang, Jones and Meng, 2022).

    No step is short enough to be accepted across a jump, so tuning can shrink steps without
    end. `shortest_step` stops that, in standard deviations of the posterior, and
    `most_doublings` bounds the trajectories that start from a spike.
    """

    tries: int = _MOST_LEAPS
    keep_place: bool = False
    shortest_step: float = 0.0
    most_doublings: int = MOST_DOUBLINGS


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


def _proposals(modes: Modes, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw from a mixture of Student's t distributions, one at each mode: which, and where."""
    shape = LONGEST_STRETCH, _MOST_LEAPS
    mode = rng.choice(len(modes.weights), shape, p=modes.weights)
    normal = rng.standard_normal((*shape, modes.centres.shape[1], 1))
    scale = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (*shape, 1)))
    return mode, modes.centres[mode] + (modes.roots[mode] @ normal)[..., 0] * scale


def _mixture(modes: Modes) -> tuple[np.ndarray, ...]:
    """Give the terms of the proposals' density, padded so that their shapes never change."""
    order = np.arange(MOST_MODES) % len(modes.weights)
    heights = modes.weights / np.bincount(order) / np.abs(np.linalg.det(modes.roots))
    # Triangular roots, unlike principal axes, give a place the same meaning at every mode.
    roots = np.linalg.qr(modes.roots.swapaxes(1, 2)).R.swapaxes(1, 2)
    roots = (roots * np.sign(np.diagonal(roots, axis1=1, axis2=2))[:, None])[order]
    return modes.centres[order], np.linalg.inv(roots), np.log(heights)[order], roots


def _components(mixture: tuple[Array, ...], z: Array) -> tuple[Array, Array]:
    """Give the standardised place of `z` at each mode, and that mode's term of the log density."""
    centres, whiteners, log_heights, _ = mixture
    places = (whiteners * (z - centres)[:, None]).sum(axis=2)
    power = (_DEGREES_OF_FREEDOM + z.size) / 2
    return places, log_heights - power * jnp.log1p((places**2).sum(axis=1) / _DEGREES_OF_FREEDOM)


def _leap(
    density: Callable[[Array], Array], mixture: Any, keep_place: Any, state: Any, trial: Any
) -> Any:
    """Try one of `Leaps`. Both kinds are accepted by the ratio of the posterior to the mixture."""
    (mode, fresh), threshold, uniform = trial
    places, logs = _components(mixture, state.position)
    source = (uniform > jnp.cumsum(jax.nn.softmax(logs))[:-1]).sum()
    centres, roots = mixture[0], mixture[-1]
    carried = centres[mode] + (roots[mode] * places[source]).sum(axis=1)

    def attempt() -> Any:
        z = jnp.where(keep_place, carried, fresh)
        new = type(state)(z, *jax.value_and_grad(density)(z))
        there = new.logdensity - jax.nn.logsumexp(_components(mixture, z)[1])
        here = state.logdensity - jax.nn.logsumexp(logs)
        accept = (threshold < there - here) & jnp.isfinite(new.logdensity_grad.sum())
        return jax.tree.map(functools.partial(jnp.where, accept), new, state)

    stays = keep_place & (centres[source] == centres[mode]).all()
    return lax.cond(stays, lambda: state, attempt)


@functools.partial(tuned_jit, remember=Stretch, static_argnums=(0, 1))
def _stretch(
    objective: Likelihood,
    most_doublings: int,
    target: Target,
    chain: Chain,
    mixture: tuple[Array, ...],
    trials: tuple[Any, ...],
    seed: Any,
    plan: tuple[Any, ...],
) -> Stretch:
    # Imported here because a trace that is read from disk does not need it.
    from blackjax.adaptation import step_size
    from blackjax.mcmc import hmc, nuts

    count, adapting, target_accept, tries, keep_place, shortest = plan
    density = functools.partial(log_posterior, objective, target)
    tune = step_size.dual_averaging_adaptation(target_accept)[1]
    kernel = nuts.build_kernel()

    def draw(i: Array, carry: tuple[Any, Array, list[Array]]) -> tuple[Any, Array, list[Array]]:
        state, tuner, rows = carry

        def leap(turn: Array, state: Any) -> Any:
            trial = jax.tree.map(lambda rows: rows[i, turn], trials)
            return _leap(density, mixture, keep_place, state, trial)

        state = lax.fori_loop(0, tries, leap, state)
        size = jnp.maximum(jnp.exp(jnp.where(adapting, tuner[0], tuner[1])), shortest)
        key = jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), i)
        state, info = kernel(key, state, density, size, chain.covariance, most_doublings)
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
    plan: tuple[int, bool, float, Leaps],
    task: tuple[Chain, tuple[int, ...]],
) -> Stretch:
    """Draw from where a chain stands. `plan`: draws, whether to tune, target acceptance, leaps."""
    chain, seeds = task
    rng = np.random.default_rng(seeds)
    shape = LONGEST_STRETCH, _MOST_LEAPS
    proposals, thresholds = _proposals(modes, rng), -rng.exponential(size=shape)
    seed = rng.integers(2**32, size=2, dtype=np.uint32)
    trials, (*how, leaps) = (proposals, thresholds, rng.random(shape)), plan
    steps = *how, leaps.tries, leaps.keep_place, leaps.shortest_step
    stretch = _stretch(
        objective, int(leaps.most_doublings), target, chain, _mixture(modes), trials, seed, steps
    )
    *rows, gradient, tuner = jax.device_get(stretch)
    return Stretch._make([*(row[: plan[0]] for row in rows), gradient, tuner])
