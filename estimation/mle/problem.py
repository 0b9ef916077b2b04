"""A maximum-likelihood problem, and the options of the search that solves it."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from estimation.errors import require_count

if TYPE_CHECKING:
    from jax import Array

    from estimation.parameters import Space

Likelihood = Callable[[dict[str, "Array"], Any], "Array"]

MOST_STARTS = 1_000_000


@dataclasses.dataclass(frozen=True, kw_only=True)
class Problem:
    """What to maximise, over what, and from where.

    Attributes
    ----------
    objective : callable
        ``objective(params, data)``, the log-likelihood as the search should compute it.
        Compiled code is kept for each function, so pass the same one every time.
    contributions : callable
        The same for each observation, twice differentiable. It gives the values and
        standard errors that are reported.
    data : pytree
        Everything that may change between fits without compiling again.
    draw_start : callable
        Draws the parameters of one dispersed start from a NumPy generator.
    guesses : tuple of mappings
        Starts to try besides the dispersed ones, such as an earlier estimate.
    jumps_in : tuple of str
        Parameters in which the likelihood is not continuous. A maximum may lie at a jump.
    lanes : int, optional
        How many starts `vmap` runs in step. By default, one on a CPU and 64 elsewhere.
    """

    objective: Likelihood
    contributions: Likelihood
    space: "Space"
    data: Any
    draw_start: Callable[[np.random.Generator], Mapping[str, Any]]
    guesses: tuple[Mapping[str, Any], ...] = ()
    jumps_in: tuple[str, ...] = ()
    lanes: int | None = None


@dataclasses.dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """How hard to search.

    Attributes
    ----------
    starts, perturbed : int
        Dispersed starts, and then perturbations of the best point found.
    extra_starts : int
        The most that are added while the best optimum is not yet confirmed.
    seed : int
        With the data and the other options, it determines the result.
    """

    starts: int = 300
    perturbed: int = 200
    extra_starts: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        limits = {
            "starts": (1, MOST_STARTS),
            "perturbed": (0, MOST_STARTS),
            "extra_starts": (0, MOST_STARTS),
            "seed": (0, 2**63 - 1),
        }
        for name, (least, most) in limits.items():
            object.__setattr__(self, name, require_count(name, getattr(self, name), least, most))
