"""A short run of the sampler, for medians and intervals that are wanted to two digits."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimation.bayes import arviz_adapter
from estimation.bayes.chains import Chains
from estimation.bayes.nuts import Leaps
from estimation.bayes.priors import choose_priors
from estimation.labels import unflatten
from estimation.mle.problem import Problem
from estimation.options import SamplerOptions


class ShortRun(NamedTuple):
    """Draws by name, as (chain, draw, ...), and the worst diagnostics among the parameters."""

    draws: dict[str, np.ndarray]
    r_hat: float
    ess: float
    divergences: int


def short_run(
    problem: Problem,
    optima: Sequence[Mapping[str, Any]],
    options: SamplerOptions,
    largest_r_hat: float,
    leaps: Leaps,
    rough: bool = False,
) -> ShortRun:
    """Sample with the modes' curvature as the mass matrix, so that only steps need tuning.

    The draws are doubled, up to `options.extra_draws`, while an R-hat is over `largest_r_hat`.
    """
    space = problem.space
    chains = Chains(problem, choose_priors(space, None), optima, options, leaps, rough)
    chains.tune_steps(options.warmup)
    rounds, spare = [chains.draw(options.draws)], options.extra_draws
    while True:
        values = np.concatenate([drawn["values"] for drawn in rounds], axis=1)
        mixing = [arviz_adapter.mixing(values[..., i]) for i in np.flatnonzero(space.varies)]
        # A parameter that never moved has no R-hat, and counts as the worst case.
        r_hat = max(np.nan_to_num(one.r_hat, nan=99.0) for one in mixing)
        if r_hat <= largest_r_hat or not (more := min(spare, values.shape[1])):
            break
        rounds.append(chains.draw(more))
        spare -= more
    return ShortRun(
        draws=unflatten(values, space.shapes),
        r_hat=float(r_hat),
        ess=float(min(np.nan_to_num(one.ess_bulk) for one in mixing)),
        divergences=int(sum(drawn["diverging"].sum() for drawn in rounds)),
    )
