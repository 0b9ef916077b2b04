"""Estimate a posed model: the mode from many starts, its curvature, and then the posterior."""

import dataclasses
import math
from typing import Any

import jax
import numpy as np

from dge.estimation.fit import AT_START, MAXIMUM, MODE, Fit
from dge.estimation.identification import Identification, identify
from dge.estimation.likelihood import Likelihood, Sample
from dge.estimation.posing import Posed
from estimation.caller import Progress, option
from estimation.errors import ConvergenceError
from estimation.filters.kalman import LOG_TWO_PI
from estimation.mle.maximum import Estimate, maximize
from estimation.mle.multistart import search_warnings
from estimation.mle.standard_errors import status_warnings
from estimation.options import SamplerOptions, SearchOptions
from estimation.results.fit import ESTIMATED, FIXED, NOT_IDENTIFIED
from estimation.runtime.jit import quick_jit

_PRIOR_DRAWS = 200
_FAR = 5


def _slopes(likelihood: Likelihood, params: dict[str, Any], sample: Sample) -> dict[str, Any]:
    return jax.grad(lambda p: likelihood.total(p, sample) + likelihood.log_prior(p, sample))(params)


_gradient = quick_jit(_slopes, static_argnums=0)


def _evaluated(posed: Posed, params: dict[str, float]) -> dict[str, Any]:
    loglik = float(posed.densities(params).sum())
    log_prior = float(posed.likelihood.log_prior(params, posed.sample, np))
    return {
        "params": params,
        "loglik": loglik,
        "log_prior": log_prior,
        "objective": loglik + log_prior,
        "nobs": len(posed.data) - posed.specification.presample,
        "specification": posed.specification,
        "data": posed.data,
    }


def _out_of_scale(posed: Posed, params: dict[str, float]) -> list[str]:
    """Flag a series that lies so far from its steady state that its units are probably wrong."""
    solved, observed = posed.solve(params), list(posed.likelihood.selection.observed)
    gaps = (
        posed.data - solved.level[observed] - np.outer(posed.sample.times, solved.slope[observed])
    )
    far = (gaps.mean().abs() > _FAR * gaps.std()) & (gaps.count() >= _FAR)
    return [
        f"On average {name} is {gaps[name].mean():+.4g} from the model's steady state, over "
        f"{_FAR} times its own standard deviation. Check its units, or give the model a constant."
        for name in far.index[far]
    ]


def at_start(posed: Posed, *, gradient: bool, **fields: Any) -> Fit:
    """Evaluate the starting values, without a search. `fields` describe the model."""
    params, free = posed.specification.start, [u.name for u in posed.specification.free]
    fields["warnings"] += tuple(_out_of_scale(posed, params))
    slopes = None
    if gradient and free:
        found = jax.device_get(_gradient(posed.likelihood, params, posed.sample))
        slopes = {name: float(found[name]) if np.isfinite(found[name]) else None for name in free}
    return Fit(
        **_evaluated(posed, params),
        **fields,
        method=AT_START,
        gradient=slopes,
        standard_errors=dict.fromkeys(params),
        robust_standard_errors=dict.fromkeys(params),
        status={name: AT_START if name in free else FIXED for name in params},
        covariance=np.full((len(params), len(params)), np.nan),
    ).knowing(posed)


def _maximized(posed: Posed, options: SearchOptions, progress: Progress | None) -> Estimate:
    """Search with the fast likelihood, and again with the plain one if rounding misled it."""
    for problem in (posed.problem, dataclasses.replace(posed.problem, objective=None)):
        found = maximize(problem, options, progress)
        plain = _evaluated(posed, found.params)["objective"]
        if math.isclose(found.objective, plain, rel_tol=1e-7, abs_tol=1e-4):
            return found
    raise ConvergenceError(
        "The search ended where the likelihood cannot be computed accurately: the model is all "
        "but singular or indeterminate there. Tighten the priors or bounds."
    )


def _stopped_short(posed: Posed, found: Estimate) -> ConvergenceError:
    steps = 1e-3 * np.vstack([np.eye(found.x.size), -np.eye(found.x.size)])
    if all(posed.solve(posed.space.plain(found.x + step, None)).valid for step in steps):
        return found.not_stationary("Fix that parameter, or give it a tighter prior or bounds.")
    return found.not_stationary(
        "That point is at the edge of the region with a unique stable solution, and the data pull "
        "beyond it. Keep the parameters inside by their priors or bounds, or sample the posterior, "
        f"with {option('draws')}."
    )


def _uncertainty(posed: Posed, found: Estimate, known: Identification) -> dict[str, Any]:
    """Give the standard errors, Laplace's marginal likelihood, and what is not identified."""
    specification, free = posed.specification, posed.space.is_free
    status, errors = dict(found.status), dict(found.standard_errors)
    for name in (*known.without_effect, *known.confounded):
        status[name] = NOT_IDENTIFIED
    if not specification.is_bayesian:  # With a prior, the posterior has a spread regardless.
        errors |= {name: None for name in status if status[name] == NOT_IDENTIFIED}
    covariance = found.inference.covariance
    robust, laplace = dict.fromkeys(errors), None
    if not found.stationary:
        errors, covariance = dict.fromkeys(errors), np.full_like(covariance, np.nan)
    elif not specification.is_bayesian:
        sandwich = np.linalg.norm(known.scores @ covariance[free], axis=0).tolist()
        for name, error in zip(errors, sandwich, strict=True):
            robust[name] = error if errors[name] and math.isfinite(error) else None
    elif all(u.has_density and found.status[u.name] == ESTIMATED for u in specification.free):
        volume = free.sum() * LOG_TWO_PI + np.linalg.slogdet(covariance[free][:, free])[1]
        laplace = float(found.objective + volume / 2)
    return {
        "status": status,
        "standard_errors": errors,
        "robust_standard_errors": robust,
        "covariance": covariance,
        "log_marginal_likelihood": laplace,
        "not_identified": tuple(name for name in status if status[name] == NOT_IDENTIFIED),
        "weakly_identified": tuple(known.weak),
    }


def find_mode(
    posed: Posed,
    options: SearchOptions,
    will_sample: bool,
    progress: Progress | None,
    **fields: Any,
) -> Fit:
    """Maximise the posterior, or the likelihood if there are no priors.

    A search that stops short is an error, unless the sampler is to go on from there.
    """
    specification, found = posed.specification, _maximized(posed, options, progress)
    warnings = [*fields.pop("warnings"), *search_warnings(found.search)]
    if not found.stationary:
        if not will_sample:
            raise _stopped_short(posed, found)
        warnings.append(
            f"The search stopped short of a mode, with the posterior still sloping in "
            f"{found.slope.worst}. Its best point only starts the chains, and has no "
            "standard errors."
        )
    warnings += _out_of_scale(posed, found.params)
    known = identify(posed, found.params)
    explained = (*known.without_effect, *known.confounded)
    rest = [ESTIMATED if name in explained else state for name, state in found.status.items()]
    warnings += status_warnings(list(found.params), list(found.params.values()), rest)
    warnings += known.warnings(specification.is_bayesian)
    if all(unknown.has_density for unknown in specification.free):
        rng = np.random.default_rng(options.seed)
        unsolved = sum(not posed.solve(posed.draw(rng)).valid for _ in range(_PRIOR_DRAWS))
        fields |= {"prior_draws": _PRIOR_DRAWS, "prior_draws_unsolved": unsolved}
    return Fit(
        **_evaluated(posed, found.params),
        **_uncertainty(posed, found, known),
        **fields,
        method=MODE if specification.is_bayesian else MAXIMUM,
        search=found.search,
        warnings=tuple(warnings),
    ).knowing(posed)


def with_posterior(fit: Fit, options: SamplerOptions, progress: Progress | None) -> Fit:
    """Sample, and keep the draws in the fit. The sampler's warnings come first."""
    drawn = fit._sample(None, options, progress)
    sampled = dataclasses.replace(
        fit, posterior_sample=drawn, warnings=drawn.warnings + fit.warnings
    )
    return sampled.knowing(fit._pose())
