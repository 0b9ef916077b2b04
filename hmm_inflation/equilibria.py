"""Steady states, self-confirming equilibria and rational expectations equilibria.

    steady state           pi = theta (1 - lam pi) / (1 - lam pi - deficit[m])        (A2), (A3)
    self-confirming        beta = E[pi_t | beta_{t-1} = beta_t = beta]                appendix C
    rational expectations  beta(i) = sum_j Q_m[i, j] E[pi_t | beta(i), beta(j), j]    (A13)

pi is gross inflation, beta its expectation, and Q_m the chain of the mean states i, j and m.
The expectations are those of `model.mean_dynamics`.

Source: Sargent, Williams and Zha, "The Conquest of South American Inflation".
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from jax import Array

from estimation.filters.markov import neighbour_chain
from estimation.runtime.jit import quick_jit
from estimation.runtime.workers import run_tasks
from hmm_inflation.model.checks import Model
from hmm_inflation.model.inputs import Params, Settings
from hmm_inflation.model.mean_dynamics import Expectation, expected_inflation, state_shares
from hmm_inflation.model.steady_state import largest_deficit, steady_states

if TYPE_CHECKING:
    from hmm_inflation.history.filtering import Equilibria

_CHUNK = 16  # beliefs in one call of the kernel, so that it compiles once
_ROOT_ZOOMS = 5
_REE_ITERATIONS = 100
# Where most months are reforms, expected inflation is held down by the reforms alone.
_MOSTLY_REFORMS = 0.5

Pair = list[float | None]
# Beliefs -> the drift of beliefs, G(beta), and the probability of a reform.
Curve = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class EquilibriumSet:
    """Logs of gross monthly inflation, low then high, and None where there is none.

    Attributes
    ----------
    steady_states : list
        For each mean state, without shocks: (A2) and (A3).
    sce_fixed_m, sce_fixed_mv, sce_unconditional : list
        Self-confirming equilibria, holding the mean state, both states, or neither.
    ree : list
        The low rational expectations belief in each mean state, (A13).
    belief_grid, mean_dynamics : ndarray
        Gross beliefs (N,), and their fixed-m drift G(beta, m) there, (M, N).
    """

    steady_states: list[Pair]
    sce_fixed_m: list[Pair]
    sce_fixed_mv: list[list[Pair]]
    sce_unconditional: Pair
    ree: list[float | None]
    belief_grid: np.ndarray
    mean_dynamics: np.ndarray

    def __call__(self) -> "Equilibria":
        """Give the equilibria of a fit or a history as a result, with its tables and figure."""
        from hmm_inflation.history.filtering import as_result

        return as_result(self)


@functools.partial(quick_jit, remember=Expectation)
def _expect_chunk(params: Params, settings: Settings, before: Array, now: Array) -> Expectation:
    return jax.vmap(functools.partial(expected_inflation, params, settings))(before, now)


class _Fixtures(NamedTuple):
    low: Array
    high: Array
    mean_shares: Array
    volatility_shares: Array
    mean_chain: Array


@functools.partial(quick_jit, remember=_Fixtures)
def _fixtures(params: Params, settings: Settings) -> _Fixtures:
    steady = steady_states(params.lam, params.deficit, settings.theta)
    return _Fixtures(*steady, *state_shares(params), neighbour_chain(params.stay_m))


class Economy:
    """The kernels of one model, called with NumPy arrays of any length."""

    def __init__(self, model: Model) -> None:
        # Equilibria do not depend on how beliefs are learned.
        self.params = model.arrays._replace(gain=np.zeros(()))  # type: ignore[arg-type]
        self.settings = dataclasses.replace(model.settings, learning="constant")
        fixtures = jax.device_get(_fixtures(self.params, self.settings))
        self.low, self.high, self.mean_shares, self.volatility_shares, self.mean_chain = fixtures
        # Roots crowd under 1 / lam when deficits are small, so the grid does too.
        lam, theta = float(self.params.lam), model.settings.theta
        even = np.geomspace(0.97 * theta, 1 / lam, 256, endpoint=False)
        crowded = (1 - (1 - lam * even[-8]) * np.geomspace(1, 1e-8, 65)[1:]) / lam
        self.grid = np.sort(np.concatenate([even, crowded]))

    def expect(self, before: np.ndarray, now: np.ndarray) -> list[np.ndarray]:
        """Expected inflation and the reform probability, each (N, M, V)."""
        chunks = (np.resize(b, (-(-len(b) // _CHUNK), _CHUNK)) for b in (before, now))
        parts = [_expect_chunk(self.params, self.settings, *c) for c in zip(*chunks, strict=True)]
        return [np.concatenate(field)[: len(now)] for field in zip(*parts, strict=True)]

    @functools.cached_property
    def _on_grid(self) -> list[np.ndarray]:
        return self.expect(self.grid, self.grid)

    def curve(self, mean_weights: np.ndarray, volatility_weights: np.ndarray) -> Curve:
        """The mean dynamics when the states occur with these weights."""

        def drift(beliefs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            fields = self._on_grid if beliefs is self.grid else self.expect(beliefs, beliefs)
            inflation, reform = (field @ volatility_weights @ mean_weights for field in fields)
            return inflation - beliefs, reform

        return drift


def _root(curve: Curve, lower: float, upper: float) -> float:
    """Narrow a bracket a chunk at a time, and finish with a secant."""
    for _ in range(_ROOT_ZOOMS):
        beliefs = np.linspace(lower, upper, _CHUNK)
        drift = curve(beliefs)[0]
        i = int(np.argmax(np.diff(drift > 0)))
        lower, upper = beliefs[i], beliefs[i + 1]
    return float(lower + (upper - lower) * drift[i] / (drift[i] - drift[i + 1]))


def _with_first_trough(curve: Curve, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Add the curve's first minimum to the grid: two close roots may hide around it."""
    drift, reform = curve(grid)
    i = int(np.argmax(np.diff(drift) > 0))
    if i == 0 or drift[i] <= 0:
        return grid, drift, reform
    near = grid
    lowest = i
    for _ in range(3):
        near = np.linspace(near[max(lowest - 1, 0)], near[min(lowest + 1, len(near) - 1)], _CHUNK)
        near_drift, near_reform = curve(near)
        lowest = int(near_drift.argmin())
    at = int(np.searchsorted(grid, near[lowest]))
    return (
        np.insert(grid, at, near[lowest]),
        np.insert(drift, at, near_drift[lowest]),
        np.insert(reform, at, near_reform[lowest]),
    )


def self_confirming(curve: Curve, grid: np.ndarray) -> Pair:
    """The stable low root and the unstable high one, as logs.

    Just under 1 / lam, reforms pull the curve down through zero. That root is no equilibrium
    of the paper's, even when it is the only one; it follows a rise, or is mostly reforms.
    """
    grid, drift, reform = _with_first_trough(curve, grid)
    crossings = np.flatnonzero(np.diff(drift > 0))
    if not crossings.size or drift[0] <= 0:
        return [None, None]
    first = crossings[0]
    if (np.diff(drift[: first + 1]) > 0).any() or reform[first] >= _MOSTLY_REFORMS:
        return [None, None]
    roots: Pair = [float(np.log(_root(curve, grid[i], grid[i + 1]))) for i in crossings[:2]]
    return [*roots, None][:2]


def _rational_expectations(economy: Economy) -> list[float | None]:
    """Solve (A13) from the low steady states: by iteration, or else by Powell's method."""
    size = len(economy.low)
    entered = np.arange(size)

    def expected(beliefs: np.ndarray) -> list[np.ndarray]:
        fields = economy.expect(np.repeat(beliefs, size), np.tile(beliefs, size))
        by_move = ((f @ economy.volatility_shares).reshape(size, size, size) for f in fields)
        return [(f[:, entered, entered] * economy.mean_chain).sum(axis=1) for f in by_move]

    def solves(beliefs: np.ndarray) -> bool:
        inflation, reform = expected(beliefs)
        return bool(np.abs(inflation - beliefs).max() < 1e-9 and reform.max() < _MOSTLY_REFORMS)

    beliefs = economy.low
    for _ in range(_REE_ITERATIONS):
        step = expected(beliefs)[0] - beliefs
        beliefs = beliefs + step
        if np.abs(step).max() < 1e-11:
            break
    if not solves(beliefs):
        from scipy.optimize import root

        beliefs = root(lambda b: expected(b)[0] - b, economy.low, tol=1e-12).x
    return list(np.log(beliefs).tolist()) if solves(beliefs) else [None] * size


def find_equilibria(model: Model) -> EquilibriumSet:
    """Compute every kind of equilibrium of a model."""
    economy = Economy(model)
    grid, shares = economy.grid, economy.volatility_shares
    each_mean, each_volatility = (np.eye(size) for size in model.states)
    fixed_m = [economy.curve(mean, shares) for mean in each_mean]
    return EquilibriumSet(
        steady_states=np.log([economy.low, economy.high]).T.tolist(),
        sce_fixed_m=[self_confirming(curve, grid) for curve in fixed_m],
        sce_fixed_mv=[
            [self_confirming(economy.curve(m, v), grid) for v in each_volatility] for m in each_mean
        ],
        sce_unconditional=self_confirming(economy.curve(economy.mean_shares, shares), grid),
        ree=_rational_expectations(economy),
        belief_grid=grid,
        mean_dynamics=np.array([curve(grid)[0] for curve in fixed_m]),
    )


def _fixed_m(settings: Settings, params: dict[str, Any]) -> tuple[np.ndarray]:
    model = Model(params, settings)
    economy = Economy(model)
    curves = (economy.curve(mean, economy.volatility_shares) for mean in np.eye(model.states[0]))
    return (np.array([self_confirming(curve, economy.grid) for curve in curves], dtype=float),)


def fixed_m_equilibria(models: Sequence[Model]) -> list[np.ndarray]:
    """Find just `sce_fixed_m`, (M, 2) with NaN for none, of models that share their settings."""
    if len(models) < 2:
        return [_fixed_m(model.settings, model.params)[0] for model in models]
    each = (model.arrays._asdict() for model in models)
    return [logs for (logs,) in run_tasks(_fixed_m, (models[0].settings,), each)]


def escape_thresholds(model: Model, sce_fixed_m: list[Pair] | np.ndarray) -> np.ndarray:
    """beta*_2(m) of (13): the high fixed-m equilibrium, or (A4) where there is none."""
    high = np.exp(np.array(sce_fixed_m, dtype=float)[:, 1])
    return np.where(np.isnan(high), np.sqrt(model.settings.theta / model.arrays.lam), high)


def largest_stable_deficit(model: Model, belief: float | None = None) -> float | None:
    """The largest median deficit that, held for good, leaves a stable fixed-m equilibrium.

    With `belief`, that equilibrium must also attract it. None if no deficit will do.
    """

    def stable(deficit: float) -> bool:
        economy = Economy(Model(model.params | {"deficit": [deficit] * size}, model.settings))
        curve = economy.curve(np.eye(size)[0], economy.volatility_shares)
        low, high = self_confirming(curve, economy.grid)
        limit = 1 / lam if high is None else np.exp(high)
        return low is not None and (belief is None or belief < limit)

    size, lam = model.states[0], float(model.arrays.lam)
    upper = largest_deficit(lam, model.settings.theta)
    lower = upper * 1e-6
    if not stable(lower):
        return None
    while upper > lower * (1 + 1e-5):
        middle = (lower * upper) ** 0.5
        lower, upper = (middle, upper) if stable(middle) else (lower, middle)
    return float(lower)
