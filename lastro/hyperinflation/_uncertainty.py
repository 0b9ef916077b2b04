"""How sure the estimates are: the posterior and the bootstrap."""

from collections.abc import Mapping
from typing import Any

from estimation.errors import InputError
from estimation.options import BootstrapOptions, SamplerOptions
from estimation.results.fit import require_settled
from hmm_inflation.drift.fit import DriftFit
from hmm_inflation.drift.posterior import DriftPosterior, require_priors
from hmm_inflation.fit import Fit
from hmm_inflation.uncertainty import bootstrap as resampled
from hmm_inflation.uncertainty import posterior as sampled
from lastro._keywords import forwards_to
from lastro.data.sources import Source
from lastro.hyperinflation._drift import drift_specification, wants_drift
from lastro.hyperinflation._estimating import fit, specification
from lastro.progress import progress_bar

_SETTINGS = ("reset_beliefs", "learning", "theta", "delta", "edge")


def _fitted(
    data: Any, states: str | None, seed: int, progress: bool, fitting: dict[str, Any]
) -> Any:
    if not isinstance(data, Fit | DriftFit):
        return fit(data, states or "2x2", seed=seed, progress=progress, **fitting)
    if fitting.get("model") == ("drift" if isinstance(data, DriftFit) else "paper"):
        del fitting["model"]
    require_settled(states=states, **dict.fromkeys(fitting, True))
    return data


@forwards_to(fit)
def posterior(
    data: Source | Fit | DriftFit,
    states: str | None = None,
    *,
    priors: Mapping[str, str] | None = None,
    chains: int = SamplerOptions.chains,
    draws: int = SamplerOptions.draws,
    warmup: int = SamplerOptions.warmup,
    extra_draws: int = SamplerOptions.extra_draws,
    target_accept: float = SamplerOptions.target_accept,
    level: float = SamplerOptions.level,
    seed: int = 0,
    progress: bool = True,
    **fitting: Any,
) -> sampled.Posterior | DriftPosterior:
    """Sample the posterior with NUTS, starting from the optima of a fit.

    Check the result's `mixed` before using it: chains that have not mixed are returned, with
    a warning, so that their traces can be examined.

    Parameters
    ----------
    data : Fit, Series, path or "example:NAME"
        A fit, or data to fit first. `states` and `fitting` are then the options of `fit`,
        ``model="drift"`` among them.
    priors : dict, optional
        Changes to the default priors: ``{"lam": "beta(6, 4)", "deficit[0]": "uniform(0, 0.1)"}``.
    chains, draws, warmup : int
        The number of chains, and for each the draws kept and those spent on tuning.
    extra_draws : int
        The most that each chain adds until every R-hat is under 1.01 and every effective
        sample size over 400.
    target_accept : float
        Raise it for shorter steps, if trajectories diverge.
    level : float
        Probability of the intervals, in percent.

    Returns
    -------
    Posterior or DriftPosterior
        `estimates` has the parameters, and ``intervals()`` the monthly series.

    Examples
    --------
    >>> import lastro
    >>> short = {"chains": 2, "draws": 50, "warmup": 50, "extra_draws": 0, "end": "1996-12"}
    >>> found = lastro.hyperinflation.posterior("example:peru", "1x1", starts=16, **short)
    >>> found.draws["lam"].shape
    (2, 50)
    """
    lengths = {"chains": chains, "draws": draws, "warmup": warmup, "extra_draws": extra_draws}
    options = SamplerOptions(**lengths, target_accept=target_accept, level=level, seed=seed)
    if not isinstance(data, Fit | DriftFit):
        fixed, settings = fitting.get("fixed"), {name: fitting.get(name) for name in _SETTINGS}
        if wants_drift(fitting.get("model", "paper")):
            require_priors(drift_specification(fixed, states=states, **settings), priors)
        else:
            sampled.checked_priors(specification(states or "2x2", fixed, **settings), priors)
    found = _fitted(data, states, seed, progress, fitting)
    with progress_bar("Draws", progress) as advance:
        return found._posterior(priors, options, advance)  # type: ignore[no-any-return]


@forwards_to(fit)
def bootstrap(
    data: Source | Fit,
    states: str | None = None,
    *,
    replicates: int = BootstrapOptions.replicates,
    refit_starts: int = BootstrapOptions.refit_starts,
    level: float = BootstrapOptions.level,
    seed: int = 0,
    progress: bool = True,
    **fitting: Any,
) -> resampled.Bootstrap:
    """Give intervals from refits to series that are simulated from a fit.

    An estimate on a bound, which has no standard error, gets an interval too.

    Parameters
    ----------
    data : Fit, Series, path or "example:NAME"
        A fit, or data to fit first. `states` and `fitting` are then the options of `fit`.
    replicates : int
        Series to simulate.
    refit_starts : int
        Starts of each refit: the estimates, and points scattered around them.
    level : float
        Probability of the intervals, in percent.

    Returns
    -------
    Bootstrap

    Examples
    --------
    >>> import lastro
    >>> few = {"replicates": 20, "starts": 16, "end": "1996-12"}
    >>> found = lastro.hyperinflation.bootstrap("example:peru", "1x1", **few)
    >>> found.fit.nobs
    70
    """
    options = BootstrapOptions(
        replicates=replicates, refit_starts=refit_starts, level=level, seed=seed
    )
    if isinstance(data, DriftFit) or wants_drift(fitting.get("model", "paper")):
        raise InputError("The drift model has priors, so it has no bootstrap. Use its posterior.")
    found = _fitted(data, states, seed, progress, fitting)
    with progress_bar("Refits", progress) as advance:
        return resampled.bootstrap(found, options, advance)
