"""Run several chains side by side: start them at the modes, warm them up, and draw."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from estimation.bayes.density import Modes, Target, evaluate, find_modes
from estimation.bayes.nuts import (
    LONGEST_STRETCH,
    MOST_MODES,
    Chain,
    Leaps,
    Stretch,
    fresh_tuner,
    run_stretch,
)
from estimation.bayes.priors import as_arrays
from estimation.mle.problem import Problem
from estimation.options import SamplerOptions
from estimation.runtime.workers import run_tasks

# Shares of the warm-up. As in Stan, the mass matrix is learned in windows that double.
_WINDOW_ENDS = (0.1, 0.2, 0.4, 0.8, 1.0)
_WEIGHT_OF_LAST_MATRIX = 20  # in draws
_FIRST_STEP_SIZE = 0.3


class Chains:
    """Chains that advance together. Each stretch is seeded from its chain and its turn."""

    def __init__(
        self,
        problem: Problem,
        priors: dict[str, str],
        optima: Sequence[Mapping[str, Any]],
        options: SamplerOptions,
        leaps: Leaps,
        rough: bool,
        on_done: Callable[[int], None] = lambda done: None,
    ) -> None:
        objective = problem.log_likelihood_plus(problem.log_prior)
        target = Target(problem.space, problem.data, as_arrays(problem.space, priors))
        self.modes = find_modes(objective, target, optima, rough)
        centres, roots, weights = (field[:MOST_MODES] for field in self.modes)
        # A mode's weight is only approximate, so each gets a fair share of the leaps.
        even = (weights / weights.sum() + 1 / len(weights)) / 2
        self._shared = objective, target, Modes(centres, roots, even)
        self._target_accept, self._seed = options.target_accept, options.seed
        self._on_done = on_done
        self._turns, self._leaps = itertools.count(1), leaps
        self._chains = [self._start(index) for index in range(options.chains)]

    def warm_up(self, draws: int) -> None:
        """Tune each chain's step size and mass matrix on its own draws."""
        lengths = np.diff(np.round(draws * np.array([0, *_WINDOW_ENDS]))).astype(int)
        for window, length in enumerate(lengths.tolist()):
            z = self._advance(length, adapting=True)["z"]
            if 0 < window < len(lengths) - 1:
                self._chains = list(map(_refitted, self._chains, z))

    def tune_steps(self, draws: int) -> None:
        """Tune only the step sizes: a short warm-up would spoil the modes' mass matrices."""
        self._advance(draws, adapting=True)

    def draw(self, draws: int) -> dict[str, np.ndarray]:
        """Give the fields of `Stretch` that have a row a draw, as (chain, draw, ...) arrays."""
        return self._advance(draws, adapting=False)

    def _start(self, index: int) -> Chain:
        """Scatter the starts over the modes, so that R-hat can tell if the chains stay apart."""
        objective, target, modes = self._shared
        centre, root = (field[index % len(field)] for field in modes[:2])
        offset = root @ np.random.default_rng([0, index, self._seed]).standard_normal(centre.size)
        lowest = evaluate(objective, target, centre).value - 5 * centre.size
        for z in (centre + offset, centre + offset / 4, centre):
            value, gradient = evaluate(objective, target, z)
            if value > lowest and np.isfinite(gradient).all():
                break
        return Chain(z, value, gradient, fresh_tuner(_FIRST_STEP_SIZE), root @ root.T)

    def _advance(self, draws: int, adapting: bool) -> dict[str, np.ndarray]:
        rounds = []
        for first in range(0, draws, LONGEST_STRETCH):
            count, turn = min(LONGEST_STRETCH, draws - first), next(self._turns)
            shared = *self._shared, (count, adapting, self._target_accept, self._leaps)
            tasks = [(chain, (turn, i, self._seed)) for i, chain in enumerate(self._chains)]
            rounds.append([Stretch(*arrays) for arrays in run_tasks(run_stretch, shared, tasks)])
            self._chains = [
                Chain(end.z[-1], np.asarray(end.lp[-1]), end.gradient, end.tuner, chain.covariance)
                for chain, end in zip(self._chains, rounds[-1], strict=True)
            ]
            self._on_done(count)
        return {
            name: np.concatenate([[getattr(s, name) for s in ends] for ends in rounds], axis=1)
            for name in Stretch._fields[:-2]
        }


def _refitted(chain: Chain, z: np.ndarray) -> Chain:
    """Blend a window's covariance with the last, which keeps it positive definite."""
    centred = z - z.mean(axis=0)
    # A few draws of dozens of parameters would spoil the matrix from the mode's Hessian.
    weight = max(_WEIGHT_OF_LAST_MATRIX, z.shape[1] ** 2 / 12)
    total = centred.T @ centred + weight * chain.covariance
    return chain._replace(
        covariance=total / (len(z) + weight),
        tuner=fresh_tuner(np.exp(chain.tuner[1])),
    )
