"""How a model is declared: its parameters, and the log-likelihood of each observation."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.labels import name_of
from estimation.parameters import Space
from estimation.runtime.tricks import is_on

Likelihood = Callable[[dict[str, Array], Any], Array]
Scout = Callable[[dict[str, Array], Any], tuple[Array, dict[str, Array]]]


class Simulator(NamedTuple):
    """``function(params, data, context, rng)`` yields, without end, new data like `data`."""

    function: Callable[[dict[str, Any], Any, Any, np.random.Generator], Iterator[Any]]
    context: Any = None


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Terms:
    """The values of several functions, end to end. Equal parts share compiled code."""

    parts: tuple[Likelihood, ...]

    @property
    def solves(self) -> bool:
        """Whether a part solves a model, and so is to be compiled as a solver is."""
        return any(getattr(part, "solves", False) for part in self.parts)

    def __call__(self, params: dict[str, Array], data: Any) -> Array:
        """Evaluate."""
        return jnp.concatenate([jnp.ravel(part(params, data)) for part in self.parts])


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Total(Terms):
    """The sum of all the values of several functions."""

    def __call__(self, params: dict[str, Array], data: Any) -> Array:
        """Evaluate."""
        return super().__call__(params, data).sum()


@dataclasses.dataclass(frozen=True, kw_only=True)
class Problem:
    """A model with its data. The first three fields are enough for all that `estimation` does.

    Each function takes ``(params, data)``. Compiled code is kept for each function, so pass
    the same one every time.

    Attributes
    ----------
    contributions : callable
        The log-likelihood of each observation. It gives the values that are reported.
    data : pytree
        Everything that may change between fits without compiling again.
    objective : callable, optional
        Their sum, computed faster. It needs only first derivatives.
    scout : callable, optional
        Rough values and gradients of what is maximised, at a row of parameters for each of many
        points. A large search on a CPU explores with it, and then finishes with the objective.
    penalty : callable, optional
        Added to the log-likelihood in the search: the log of a prior, say.
    log_prior : callable, optional
        Added in the sampler, for a prior that the parameters' own cannot express.
    hessian : {"exact", "differences", "checked"}
        Differences of the objective's gradient need no more compiling or memory than the search,
        but give no sandwich standard errors. "checked" adds those, and takes the exact Hessian
        after all where the differences are in doubt.
    draw_start : callable, optional
        Draws a start from a NumPy generator, where parameters must be drawn together.
    along_ridge : callable, optional
        ``along_ridge(params, share)`` moves a point along a ridge on which maxima lie in a row.
        The search spreads `share` evenly from 0 to 1, in place of its small perturbations.
    guesses : tuple of mappings
        Starts to try besides the dispersed ones, such as an earlier estimate.
    simulator : Simulator, optional
        For the bootstrap.
    jumps_in : tuple of str
        Parameters in which the likelihood is not continuous. A maximum may lie at a jump.
    jagged : bool
        Maxima are known to lie in spikes beside the jumps. Every climb then follows its jump,
        and no number of starts confirms an optimum.
    batch_size : int, optional
        How many starts `vmap` runs in step. By default, one on a CPU and 64 elsewhere.
    """

    contributions: Likelihood
    space: Space
    data: Any
    objective: Likelihood | None = None
    scout: Scout | None = None
    penalty: Likelihood | None = None
    log_prior: Likelihood | None = None
    hessian: Literal["exact", "differences", "checked"] = "exact"
    draw_start: Callable[[np.random.Generator], Mapping[str, Any]] | None = None
    along_ridge: Callable[[dict[str, Any], float], Mapping[str, Any]] | None = None
    guesses: tuple[Mapping[str, Any], ...] = ()
    simulator: Simulator | None = None
    jumps_in: tuple[str, ...] = ()
    jagged: bool = False
    batch_size: int | None = None

    def log_likelihood_plus(self, extra: Likelihood | None) -> Likelihood:
        """Give the quickest function for the log-likelihood, with any `extra` added."""
        fast = self.objective if is_on("fast_objective") else None
        if fast and not extra:
            return fast
        return Total(tuple(filter(None, (fast or self.contributions, extra))))

    @property
    def maximand(self) -> Likelihood:
        """What the search maximises."""
        return self.log_likelihood_plus(self.penalty)

    @property
    def terms(self) -> Likelihood:
        """The contributions, followed by any penalty."""
        return Terms((self.contributions, self.penalty)) if self.penalty else self.contributions

    @property
    def jumps(self) -> np.ndarray:
        """Which of the search's coordinates belong to the parameters of `jumps_in`."""
        names = np.array([name_of(label) for label in self.space.labels])
        return np.isin(names[self.space.is_free], self.jumps_in)

    def holding(self, values: Mapping[str, float]) -> "Problem":
        """Fix the elements that have these labels."""
        return dataclasses.replace(self, space=self.space.holding(values))
