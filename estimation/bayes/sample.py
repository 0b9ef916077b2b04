"""Sample a posterior in one call: find its modes, run the chains, and judge their mixing."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimation.bayes import arviz_adapter
from estimation.bayes.chains import Chains
from estimation.bayes.density import Target, find_modes
from estimation.bayes.nuts import MOST_DOUBLINGS
from estimation.bayes.priors import as_arrays
from estimation.caller import Progress
from estimation.errors import InputError, require_count, require_number
from estimation.mle.problem import Likelihood
from estimation.parameters import Space
from estimation.runtime.jit import require_float64

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
MOST_DRAWS = 200_000  # in all chains together

# Chains as far apart as this are in different places, and more draws will not join them.
_HOPELESS_R_HAT = 1.1
_NAMES_IN_A_WARNING = 4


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


def _diagnose(values: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Give R-hat and the bulk and tail ESS, (3, elements); NaN for a fixed element."""
    found = np.full((3, len(free)), np.nan)
    for element in np.flatnonzero(free):
        found[:, element] = arviz_adapter.mixing(values[..., element])
    return found


def _is_mixed(diagnostics: np.ndarray) -> np.ndarray:
    return (diagnostics[0] < LARGEST_R_HAT) & (diagnostics[1:].min(axis=0) > SMALLEST_ESS)


def _mixing_warnings(labels: np.ndarray, diagnostics: np.ndarray) -> list[str]:
    r_hat, ess = np.nan_to_num(diagnostics[0], nan=math.inf), diagnostics[1:].min(axis=0)
    failing = [i for i in np.argsort(-r_hat) if not _is_mixed(diagnostics)[i]]
    if not failing:
        return []
    named = [
        f"{labels[i]} (R-hat {r_hat[i]:.3f}, ESS {ess[i]:.0f})"
        if r_hat[i] < math.inf
        else f"{labels[i]} (never moved)"
        for i in failing[:_NAMES_IN_A_WARNING]
    ]
    more = f" and {len(failing) - len(named)} more" if len(failing) > len(named) else ""
    cure = "Ask for more draws."
    if r_hat.max() > _HOPELESS_R_HAT:
        cure = "Use more warm-up and draws, tighter priors or a smaller model."
    return [
        f"The chains have not mixed in {', '.join(named)}{more}. R-hat should be under "
        f"{LARGEST_R_HAT} and the effective sample size (ESS) over {SMALLEST_ESS}. {cure}"
    ]


def _trajectory_warnings(stats: Mapping[str, np.ndarray], target_accept: float) -> list[str]:
    warnings, total = [], stats["diverging"].size
    if diverged := int(stats["diverging"].sum()):
        shorter = f"Try a target acceptance rate above {target_accept:g}. " * (target_accept < 0.99)
        warnings.append(
            f"{diverged:,} of {total:,} trajectories diverged, so a part of the posterior may be "
            f"missed. {shorter}Divergences that persist mark a jump or a spike in the likelihood."
        )
    if (cut := int((stats["tree_depth"] >= MOST_DOUBLINGS).sum())) > total / 100:
        warnings.append(
            f"{cut:,} of {total:,} trajectories reached the longest allowed. That slows the "
            "sampler but does not bias it; tighter priors would help."
        )
    return warnings


def sample(
    objective: Likelihood,
    space: Space,
    data: Any,
    priors: Mapping[str, str],
    optima: Sequence[Mapping[str, Any]],
    options: SamplerOptions,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Sample from near `optima`, and give the fields of an `estimation.bayes.result.Posterior`.

    `objective`, `space` and `data` are those of a `Problem`; `priors` is from `choose_priors`.
    """
    require_float64()
    target, free = Target(space, data, as_arrays(space, priors)), space.is_free
    done, planned = 0, options.warmup + options.draws

    def advance(more: int) -> None:
        nonlocal done
        done += more
        if progress:
            progress(done, planned)

    advance(0)
    modes = find_modes(objective, target, optima)
    chains = Chains(
        objective, target, modes, options.chains, options.target_accept, options.seed, advance
    )
    chains.warm_up(options.warmup)
    drawn = chains.draw(options.draws)
    diagnostics = _diagnose(drawn["values"], free)
    spare = min(options.extra_draws, MOST_DRAWS // options.chains - options.draws)
    while spare and not _is_mixed(diagnostics)[free].all():
        so_far = drawn["lp"].shape[1]
        if so_far >= SMALLEST_ESS and not diagnostics[0, free].max() < _HOPELESS_R_HAT:
            break
        more = min(spare, so_far)
        spare, planned = spare - more, planned + more
        drawn = {k: np.concatenate([drawn[k], new], axis=1) for k, new in chains.draw(more).items()}
        diagnostics = _diagnose(drawn["values"], free)

    values = drawn["values"]
    stats = {name: rows for name, rows in drawn.items() if name not in ("z", "values")}
    tail = (100 - options.level) / 200
    columns = {"mean": values.mean(axis=(0, 1)), "sd": values.std(axis=(0, 1), ddof=1) * free}
    quantiles = np.quantile(values, [tail, 0.5, 1 - tail], axis=(0, 1))
    columns |= zip(("lower", "median", "upper"), quantiles, strict=True)
    columns |= zip(arviz_adapter.Mixing._fields, diagnostics, strict=True)
    by_name = space.nest(list(np.moveaxis(values, 2, 0)))
    unmixed = _mixing_warnings(np.array(space.labels)[free], diagnostics[:, free])
    return {
        name: space.nest([v if math.isfinite(v) else None for v in column.tolist()])
        for name, column in columns.items()
    } | {
        "mixed": not unmixed,
        "divergences": int(stats["diverging"].sum()),
        "level": options.level,
        "priors": dict(priors),
        "modes": len(modes.weights),
        "options": options,
        "draws": {n: np.stack(v, axis=2) if isinstance(v, list) else v for n, v in by_name.items()},
        "sample_stats": stats,
        "warnings": (*unmixed, *_trajectory_warnings(stats, options.target_accept)),
    }
