"""The likelihood of a model's first-order solution.

The solution gives every variable's deviation x[t] from its steady state in terms of
s[t] = (the lagged variables at t - 1, the shocks at t):

    x[t] = L s[t],    y[t] = level + slope t + x[t][observed] + measurement error

So s is the state of the Kalman filter, which then smooths the shocks along with the variables.
The start is the stationary distribution, or Dynare's ``lik_init=2``: in the first period each
lagged or observed variable is N(0, 10), and the filter proper begins with the second.
"""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import block_diag

from dge.framework.state_space import Linear
from estimation.bayes.priors import Prior
from estimation.filters import kalman, kalman_doubling
from estimation.filters.kalman import Gaussian, System
from estimation.runtime.jit import SOLVER_OPTIONS, tuned_jit

WIDE_VARIANCE = 10.0


class Solved(NamedTuple):
    """The model at one value of its parameters: n declared variables, k shocks, m observed."""

    level: Any  # (n,)
    slope: Any  # (n,)
    loading: Any  # L: a row for each variable, the declared ones first
    shock_cov: Any  # (k, k)
    noise_cov: Any  # (m, m)
    valid: Any  # whether the solution is unique and stable, and the covariances possible


class Sample(NamedTuple):
    """What the likelihood and the prior are computed from."""

    rows: Any  # (periods, m)
    times: Any  # (periods,) the t of the trends
    prior: Prior  # for each unknown
    prior_constant: Any


@dataclasses.dataclass(frozen=True, eq=False)
class Slots:
    """An array in which some elements are estimated: those where `unknown` is not -1."""

    known: np.ndarray
    unknown: np.ndarray

    def filled(self, estimates: Any, xp: Any) -> Any:
        """Put the vector of estimates in their places."""
        if (self.unknown < 0).all():
            return self.known
        return xp.where(self.unknown < 0, self.known, estimates[self.unknown])


class Selection(NamedTuple):
    """Which rows of L are observed and which are carried to the next period, and the start."""

    observed: tuple[int, ...]
    lagged: tuple[int, ...]
    wide: bool


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Likelihood:
    """A model tied to its unknowns.

    `deviations` and `correlations` cover the shocks and then the measurement errors. Where
    `covariances` is not NaN it overrides them. So does `means` the steady states.
    """

    identity: object  # a digest of all the rest, if the model is text
    linear: Linear
    names: tuple[str, ...]
    selection: Selection
    values: Slots
    deviations: Slots
    correlations: Slots
    covariances: np.ndarray
    means: np.ndarray
    trends: Mapping[int, Callable[..., Any]]
    presample: int
    span: tuple[int, int]  # for `kalman_doubling`, counted from the filter's first period

    def vector(self, params: Mapping[str, Any], xp: Any = np) -> Any:
        """Put the unknowns in order."""
        return xp.asarray([params[name] for name in self.names], dtype=float)

    def solve(self, estimates: Any, xp: Any = np) -> Solved:
        """Solve with NumPy, which compiles nothing, or with JAX, which can be differentiated."""
        values = xp.asarray(self.values.filled(estimates, xp))
        space = self.linear.solve(values) if xp is np else self.linear(values)
        deviations = xp.abs(self.deviations.filled(estimates, xp))
        cov = deviations[:, None] * self.correlations.filled(estimates, xp) * deviations
        cov = xp.where(np.isnan(self.covariances), cov, np.nan_to_num(self.covariances))
        valid = space.unique
        if (self.correlations.unknown >= 0).any() or np.isfinite(self.covariances).any():
            roots = xp.linalg.eigvalsh(cov if xp is np else lax.stop_gradient(cov))
            valid &= roots[0] >= -1e-14 * roots[-1]
        slope = xp.zeros(len(self.means))
        for variable, trend in self.trends.items():
            slope += (np.arange(len(slope)) == variable) * trend(space.parameters, xp)
        shocks = len(self.linear.shocks)
        return Solved(
            xp.where(np.isnan(self.means), space.steady_state, np.nan_to_num(self.means)),
            slope,
            xp.hstack([space.transition, space.impact]),
            cov[:shocks, :shocks],
            cov[shocks:, shocks:],
            valid,
        )

    def contributions(self, params: Mapping[str, Array], sample: Sample) -> Array:
        """Give the log density of each period after the presample, by the plain filter."""
        solved = self.solve(self.vector(params, jnp), jnp)
        terms = period_densities(self.selection, solved, sample)[self.presample :]
        return jnp.where(solved.valid, terms, -jnp.inf)

    def total(self, params: Mapping[str, Array], sample: Sample) -> Array:
        """Give the sum of the contributions, faster."""
        value: Array = _total(self, self.vector(params, jnp), sample)
        return value

    def log_prior(self, params: Mapping[str, Any], sample: Sample, xp: Any = jnp) -> Any:
        """Give the log density of the prior, inside its limits."""
        return sample.prior.log_density(self.vector(params, xp), xp).sum() + sample.prior_constant


@dataclasses.dataclass(frozen=True)
class Kernel:
    """A method of a likelihood. Those of one identity share compiled code, on disk too."""

    solves: ClassVar[bool] = True  # for `tuned_jit`

    method: str
    identity: object
    likelihood: Likelihood = dataclasses.field(repr=False, compare=False)

    def __call__(self, params: Mapping[str, Array], sample: Sample) -> Array:
        """Evaluate."""
        value: Array = getattr(self.likelihood, self.method)(params, sample)
        return value


def state_space(
    selection: Selection, solved: Solved, sample: Sample
) -> tuple[System, Gaussian, Array, Array]:
    """Give the filter's system, start and data, and the log density of any period before them."""
    observed, lagged = np.array(selection.observed), np.array(selection.lagged, int)
    carried, shocks = len(lagged), len(solved.shock_cov)
    size, moves = carried + shocks, solved.loading[lagged]
    system = System(
        jnp.vstack([moves, jnp.zeros((shocks, size))]),
        block_diag(jnp.zeros((carried, carried)), solved.shock_cov),
        solved.loading[observed],
        solved.noise_cov,
        jnp.zeros(size),
    )
    rows = sample.rows - solved.level[observed] - sample.times[:, None] * solved.slope[observed]
    if selection.wide:
        every = np.union1d(lagged, observed)
        first = system._replace(design=jnp.asarray(observed[:, None] == every, float))
        vague = Gaussian(jnp.zeros(len(every)), WIDE_VARIANCE * jnp.eye(len(every)))
        known, density = kalman.update(first, vague, rows[0])
        kept = np.searchsorted(every, lagged)
        mean, cov, rows, before = (
            known.mean[kept],
            known.cov[kept][:, kept],
            rows[1:],
            density[None],
        )
    else:
        mean, cov, before = jnp.zeros(carried), jnp.zeros((0, 0)), jnp.zeros(0)
        if carried:
            impact = moves[:, carried:]
            news = impact @ solved.shock_cov @ impact.T
            cov = kalman.stationary_covariance(moves[:, :carried], news)
    start = Gaussian(jnp.append(mean, jnp.zeros(shocks)), block_diag(cov, solved.shock_cov))
    return system, start, rows, before


def period_densities(selection: Selection, solved: Solved, sample: Sample) -> Array:
    """Give the log density of every period, given the earlier ones."""
    system, start, rows, before = state_space(selection, solved, sample)
    return jnp.append(before, kalman.kalman_filter(system, start, rows).contributions)


# The search, the Hessian and the sampler each compile this, but it is traced only once.
@functools.partial(jax.jit, static_argnums=0)
def _total(likelihood: Likelihood, estimates: Array, sample: Sample) -> Array:
    solved = likelihood.solve(estimates, jnp)
    system, start, rows, before = state_space(likelihood.selection, solved, sample)
    skip = max(likelihood.presample - len(before), 0)
    white = len(solved.shock_cov) if likelihood.selection.lagged else 0
    total = kalman_doubling.log_likelihood(system, start, rows, likelihood.span, skip, white)
    return jnp.where(solved.valid, total + before[likelihood.presample :].sum(), -jnp.inf)


def _smoothed(selection: Selection, solved: Solved, sample: Sample) -> tuple[Array, Array, Array]:
    system, start, rows, _ = state_space(selection, solved, sample)
    mean, cov, _ = kalman.kalman_smoother(system, kalman.kalman_filter(system, start, rows), rows)
    readings = jnp.vstack([solved.loading[: len(solved.level)], jnp.eye(mean.shape[1])])
    variances = ((readings @ cov) * readings).sum(axis=2)
    return mean, jnp.sqrt(jnp.maximum(variances, 0)), cov[-1]


# These two take a solution, so one compiled program serves every model of the same size.
densities = tuned_jit(period_densities, cpu_options=SOLVER_OPTIONS, static_argnums=0)
# The mean of s; the standard deviations of the declared variables and then of s; the last Var(s).
smoothed = tuned_jit(_smoothed, cpu_options=SOLVER_OPTIONS, static_argnums=0)
