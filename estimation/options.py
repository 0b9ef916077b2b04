"""How hard to search, sample and resample. The defaults of every function and command are here.

This imports nothing heavy, so that ``--help`` can show them.
"""

import dataclasses

from estimation.errors import InputError, require_count, require_number, unknown_name

MOST_STARTS = 1_000_000
MOST_DRAWS = 200_000  # in all chains together
MOST_REPLICATES = 100_000
OPTIMIZERS = ("bfgs", "optax", "jaxopt")

_BY_ALGORITHM = {"lbfgs": "optax", "lbfgsb": "jaxopt"}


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
    optimizer : {"bfgs", "optax", "jaxopt"}
        Our BFGS, optax's L-BFGS or jaxopt's L-BFGS-B.
    """

    starts: int = 300
    perturbed: int = 200
    extra_starts: int = 2000
    seed: int = 0
    optimizer: str = "bfgs"

    def __post_init__(self) -> None:
        limits = {
            "starts": (1, MOST_STARTS),
            "perturbed": (0, MOST_STARTS),
            "extra_starts": (0, MOST_STARTS),
            "seed": (0, 2**63 - 1),
        }
        for name, (least, most) in limits.items():
            object.__setattr__(self, name, require_count(name, getattr(self, name), least, most))
        word = str(self.optimizer).lower().replace("-", "").replace("_", "")
        if (optimizer := _BY_ALGORITHM.get(word, word)) not in OPTIMIZERS:
            raise unknown_name("optimizer", self.optimizer, OPTIMIZERS)
        object.__setattr__(self, "optimizer", optimizer)


@dataclasses.dataclass(frozen=True, kw_only=True)
class SamplerOptions:
    """How long to sample.

    Attributes
    ----------
    draws, warmup : int
        For each chain: the draws that are kept, and those that first tune the sampler.
    extra_draws : int
        The most that each chain adds while the chains have not mixed.
    target_accept : float
        The acceptance rate that the step size is tuned for. Higher means shorter steps.
    level : float
        Probability of the intervals, in percent.
    """

    chains: int = 4
    draws: int = 1000
    warmup: int = 500
    extra_draws: int = 3000
    target_accept: float = 0.8
    level: float = 90.0
    seed: int = 0

    def __post_init__(self) -> None:
        checked = {
            "chains": require_count("chains", self.chains, 2, 64),
            "draws": require_count("draws", self.draws, 20, MOST_DRAWS),
            "warmup": require_count("warmup", self.warmup, 50, 100_000),
            "extra_draws": require_count("extra_draws", self.extra_draws, 0, MOST_DRAWS),
            "target_accept": require_number("target_accept", self.target_accept, 0.3, 0.999, "[]"),
            "level": require_number("level (in percent)", self.level, 50, 99.9, "[]"),
            "seed": require_count("seed", self.seed, 0, 2**63 - 1),
        }
        vars(self).update(checked)
        if self.chains * self.draws > MOST_DRAWS:
            raise InputError(
                f"{self.chains} chains of {self.draws:,} draws are too many: the limit is "
                f"{MOST_DRAWS:,} draws in all."
            )


@dataclasses.dataclass(frozen=True, kw_only=True)
class BootstrapOptions:
    """How many series to simulate, the starts of each refit, and the intervals' percent."""

    replicates: int = 500
    refit_starts: int = 2
    level: float = 90.0
    seed: int = 0

    def __post_init__(self) -> None:
        checked = {
            "replicates": require_count("replicates", self.replicates, 20, MOST_REPLICATES),
            "refit_starts": require_count("refit_starts", self.refit_starts, 1, 1000),
            "level": require_number("level (in percent)", self.level, 50, 99.9, "[]"),
            "seed": require_count("seed", self.seed, 0, 2**63 - 1),
        }
        vars(self).update(checked)

    @property
    def tail(self) -> float:
        """The probability left out at each end of an interval."""
        return (100 - self.level) / 200
