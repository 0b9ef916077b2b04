"""Sample a posterior in one call: find its modes, run the chains, and judge their mixing."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimation.bayes import arviz_adapter
from estimation.bayes.chains import Chains
from estimation.bayes.nuts import MOST_DOUBLINGS, Leaps
from estimation.bayes.priors import as_arrays, choose_priors
from estimation.bayes.result import Posterior
from estimation.caller import Progress
from estimation.labels import unflatten
from estimation.mle.problem import Problem
from estimation.options import MOST_DRAWS, SamplerOptions
from estimation.parameters import Space
from estimation.results.records import Provenance
from estimation.runtime.jit import require_float64

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400

# Chains as far apart as this are in different places, and more draws will not join them.
_HOPELESS_R_HAT = 1.1
_NAMES_IN_A_WARNING = 4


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


def checked_priors(space: Space, priors: Mapping[str, str] | None) -> dict[str, str]:
    """Give the prior of each free element. This needs no fit, so mistakes show at once."""
    chosen = choose_priors(space, priors)
    as_arrays(space, chosen)
    return chosen


def sample(
    problem: Problem,
    priors: Mapping[str, str] | None,
    optima: Sequence[Mapping[str, Any]],
    options: SamplerOptions,
    progress: Progress | None = None,
    *,
    leaps: Leaps | None = None,
    rough: bool = False,
) -> Posterior:
    """Sample from near `optima`, under the declared priors with the changes in `priors`.

    A model adds its own fields to the result with `Result.extending`. `rough` says that the
    objective is computed in single precision.
    """
    require_float64()
    space = problem.space
    chosen, free = choose_priors(space, priors), space.varies
    done, planned = 0, options.warmup + options.draws

    def advance(more: int) -> None:
        nonlocal done
        done += more
        if progress:
            progress(done, planned)

    advance(0)
    chains = Chains(problem, chosen, optima, options, leaps or Leaps(), rough, advance)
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
    unmixed = _mixing_warnings(np.array(space.labels)[free], diagnostics[:, free])
    summaries: dict[str, Any] = {
        name: space.nest([v if math.isfinite(v) else None for v in column.tolist()])
        for name, column in columns.items()
    }
    return Posterior(
        **summaries,
        mixed=not unmixed,
        divergences=int(stats["diverging"].sum()),
        level=options.level,
        priors={
            name: chosen.get(name, "implied") for name in np.array(space.labels)[free].tolist()
        },
        modes=len(chains.modes.weights),
        options=options,
        draws=unflatten(values, space.shapes),
        sample_stats=stats,
        warnings=(*unmixed, *_trajectory_warnings(stats, options.target_accept)),
        provenance=Provenance.of(seed=options.seed),
    )
