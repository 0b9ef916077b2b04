"""`lastro.estimate`: the estimation framework, for a likelihood of the user's own."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from jax import Array

from estimation.errors import InputError
from estimation.mle.maximum import maximize
from estimation.options import SearchOptions
from estimation.results.records import Provenance
from lastro._estimate.declaration import Parameter
from lastro._estimate.posing import built_in_problem, own_problem
from lastro._estimate.results import ModelFit
from lastro.progress import progress_bar

_STARTS, _PERTURBED, _EXTRA_STARTS = 32, 16, 200


def estimate(
    log_likelihood: Callable[[dict[str, Array], Any], Array] | str,
    parameters: Mapping[str, tuple[float, float] | Parameter | Mapping[str, Any]] | None = None,
    data: Any = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    simulate: Callable[[dict[str, np.ndarray], Any, np.random.Generator], Any] | None = None,
    name: str | None = None,
    starts: int = _STARTS,
    perturbed: int = _PERTURBED,
    extra_starts: int = _EXTRA_STARTS,
    optimizer: str = SearchOptions.optimizer,
    seed: int = 0,
    progress: bool = True,
) -> ModelFit:
    """Fit your own model by maximum likelihood, from many starts and with exact derivatives.

    Parameters
    ----------
    log_likelihood : callable
        ``log_likelihood(params, data)`` gives a value for each observation, using
        ``jax.numpy``; `params` is a dictionary. Or ``"switching_ar"``, the hyperinflation
        model's statistical rival, which takes monthly prices or inflation and no `parameters`.
    parameters : mapping
        For each name, ``(lower, upper)``, which may be infinite, or a `Parameter`.
    data : array, Series, DataFrame, or a tuple or dictionary of them
        The function receives them as arrays, and a DataFrame as a matrix that can also be
        indexed by column name.
    fixed : mapping, optional
        Values that are not estimated, such as ``{"nu": 5, "beta[0]": 0}``.
    simulate : callable, optional
        ``simulate(params, data, rng)`` gives new data like `data`, for the bootstrap.
    name : str, optional
        The model's name in summaries and reports.
    starts, perturbed, extra_starts : int
        Dispersed starts, perturbations of the best, and the most that are added while the
        best optimum is not confirmed.
    optimizer : {"bfgs", "optax", "jaxopt"}
        Our BFGS, optax's L-BFGS or jaxopt's L-BFGS-B.

    Returns
    -------
    ModelFit
        With ``estimates``, ``conf_int()``, ``posterior()``, ``profile()`` and the rest.

    Raises
    ------
    InputError
        If a declaration, the data or the function cannot be used.
    ConvergenceError
        If the best point found is not a maximum.

    Examples
    --------
    >>> from jax.scipy.stats import norm
    >>> def normal(params, y):
    ...     return norm.logpdf(y, params["mean"], params["sd"])
    >>> ranges = {"mean": (-math.inf, math.inf), "sd": (0, math.inf)}
    >>> fit = lastro.estimate(normal, ranges, [1.0, 2.0, 4.0, 5.0])
    >>> fit.estimates["estimate"].round(3).to_dict()
    {'mean': 3.0, 'sd': 1.581}
    """
    options = SearchOptions(
        starts=starts,
        perturbed=perturbed,
        extra_starts=extra_starts,
        seed=seed,
        optimizer=optimizer,
    )
    if not isinstance(log_likelihood, str):
        posed = own_problem(log_likelihood, parameters, data, fixed, simulate)
    elif parameters is None and simulate is None:
        posed = built_in_problem(log_likelihood, data, fixed)
    else:
        raise InputError(f"'{log_likelihood[:60]}' brings its own parameters: give only data.")
    with progress_bar("Starts", progress) as advance:
        found = maximize(posed.problem, options, advance)
    posed.require_maximum(found)
    fit = ModelFit(
        **found.fields(),
        name=str(name or posed.name),
        loglik=found.objective,
        nobs=posed.nobs,
        meanings={p.name: p.meaning for p in posed.problem.space.parameters if p.meaning},
        built_in=posed.built_in,
        data=posed.kept,
        warnings=(*posed.notes, *found.warnings),
        provenance=Provenance.of(posed.flat_data, seed),
    )
    return fit.knowing(posed.problem)
