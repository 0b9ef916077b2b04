"""`lastro.dge.check` and `lastro.dge.irf`."""

from collections.abc import Mapping, Sequence
from typing import Any

from dge.analysis.check import Check, check_model
from dge.analysis.irf import Responses, impulse_responses
from dge.framework.model import Model
from dge.framework.scenario import flatten
from lastro.dge._scenarios.choosing import Source, open_own


def check(model: Source | Model, *, parameters: Mapping[str, Any] | None = None) -> Check:
    """Find a model's steady state, and whether it has one stable solution there.

    Parameters
    ----------
    model
        A `Model`, its Python file, or a Dynare file. For macro definitions, use `read_mod`.
    parameters
        Values by name, in place of the model's own.

    Returns
    -------
    Check
        With ``steady_state``, ``parameters``, ``roots`` and ``determinacy``, which is
        ``unique``, ``indeterminate`` or ``unstable``.

    Examples
    --------
    >>> def fisher(last, now, next, p):
    ...     return {"rule": p.phi * now.pi + now.e - next.pi}
    >>> model = lastro.dge.Model(
    ...     fisher, variables={"pi": 0.0}, parameters={"phi": 1.5}, shocks={"e": 0.01}
    ... )
    >>> lastro.dge.check(model, parameters={"phi": 0.9}).determinacy
    'indeterminate'
    """
    return check_model(open_own(model), flatten(parameters))


def irf(
    model: Source | Model,
    *,
    horizon: int | None = None,
    variables: str | Sequence[str] = (),
    parameters: Mapping[str, Any] | None = None,
) -> Responses:
    """Give a model's impulse responses, moments and variance shares, to first order.

    Parameters
    ----------
    model
        A `Model`, its Python file, or a Dynare file. For macro definitions, use `read_mod`.
    horizon
        The number of periods, from that of impact: by default the Dynare file's, or 40.
    variables
        Those to print and draw. The result holds them all.
    parameters
        Values by name. ``{"stderr.e": 0.01}`` sets the standard deviation of the shock ``e``.

    Returns
    -------
    Responses
        With ``responses[shock][variable]``, ``moments`` and ``variance_shares``.

    Raises
    ------
    ConvergenceError
        If there is no steady state, or no unique stable solution.

    Examples
    --------
    >>> def debt(last, now, next, p):
    ...     return {"budget": now.b - 0.5 * last.b - now.deficit}
    >>> model = lastro.dge.Model(debt, variables={"b": 0.0}, shocks={"deficit": 2.0})
    >>> lastro.dge.irf(model, horizon=3).responses["deficit"]["b"].round(6).tolist()
    [2.0, 1.0, 0.5]
    """
    settings = flatten(parameters, None if horizon is None else {"horizon": horizon})
    names = [variables] if isinstance(variables, str) else [str(name) for name in variables]
    return impulse_responses(open_own(model), settings, names)
