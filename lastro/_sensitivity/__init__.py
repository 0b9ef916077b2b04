"""`lastro.sensitivity` and `lastro.optimize`. Each imports only the model that it is asked for."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import lastro
from estimation.errors import InputError
from estimation.results.records import Result
from lastro._sensitivity.sources import opened
from lastro.progress import progress_bar

if TYPE_CHECKING:
    from dge.fiscal.optimal_policy.result import OptimalPolicy

_SAMPLES = 256
_HORIZON = 12
_FITS = ("bvar.fit", "hyperinflation.fit", "hyperinflation.drift_fit")


def _refuse(why: str, **arguments: Any) -> None:
    for name, value in arguments.items():
        if not (value is None or (isinstance(value, Mapping) and not value)):
            raise InputError(f"{name} does not apply {why}.")


def sensitivity(
    model: Any,
    experiment: Any = None,
    *,
    of: str | None = None,
    calibration: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    over: Mapping[str, Sequence[float]] | None = None,
    samples: int | None = None,
    seed: int = 0,
    profile: str | Sequence[str] | Mapping[str, Any] | None = None,
    horizon: int | None = None,
    conditions: Any = None,
    via: str | Sequence[str] | None = None,
    progress: bool = True,
) -> Any:
    """Find what a result depends on: by default, its derivative in every parameter at once.

    Parameters
    ----------
    model, experiment, calibration, parameters, options, tables
        A scenario, as in `lastro.solve`. Or `model` is a hyperinflation or VAR fit, or the
        file or folder in which one is saved.
    of
        The output: a number, as in ``"zeta"`` or ``"y[10]"``, or a whole path, as in ``"y"``.
        By default, the model's main one. The drift model has ``deficit``, ``filtered_deficit``,
        ``deficit_ratio``, ``belief`` and ``reset_probability`` by month, as in
        ``"deficit_ratio[1994-07]"``, and ``largest_deficit``.
    over
        Ranges, as in ``{"sigma": (1, 3)}``. They ask for Sobol indices in place of derivatives.
    samples, seed
        Sobol indices take ``samples * (len(over) + 2)`` solves. A power of two; by default 256.
    profile
        Parameters of a fit, or a dictionary of their values to try, for likelihood profiles.
    horizon, conditions, via
        The forecast of a VAR, as in `lastro.bvar.Fit.forecast`.

    Returns
    -------
    result
        With ``value``, ``derivatives``, ``elasticities`` and ``kinks``; or with
        ``first_order``, ``total`` and ``failed``; or with ``profiles``.

    Examples
    --------
    >>> result = lastro.sensitivity("fiscal", "consolidate_tau_l", of="zeta")
    >>> round(result.elasticities["cut"], 2)
    1.11
    """
    if not isinstance(of, str | None):
        raise InputError(f"of names one output, such as 'zeta' or 'y[10]', not {repr(of)[:100]}.")
    source = opened(model)
    kind = source.result_type if isinstance(source, Result) else None
    choices: dict[str, Any] = {"calibration": calibration, "parameters": parameters}
    choices |= {"options": options, "tables": tables, "experiment": experiment}
    if kind not in (None, *_FITS, "hyperinflation.filter", "hyperinflation.drift_filter"):
        raise InputError(
            f"A '{kind}' result cannot be differentiated. Give a scenario, or the result of "
            "bvar fit, hyperinflation fit or hyperinflation filter."
        )
    if kind is not None and any(choices.values()):
        raise InputError(
            "A fit's model is settled, so it takes no experiment, calibration, settings or "
            "tables. To change it, fit again."
        )
    forecast = {"horizon": horizon, "conditions": conditions, "via": via}
    if over is None:
        _refuse("without ranges: give some with over", samples=samples)
    if kind not in _FITS:
        _refuse("here: it needs a fit. To vary a scenario's setting, use sweep", profile=profile)
    if profile is not None:
        _refuse("to a likelihood profile. Ask for each in turn", of=of, over=over, **forecast)
        return source.profile(profile, progress=progress)
    if kind != "bvar.fit":
        _refuse("here: it is for a VAR's forecast. A scenario's is among its options", **forecast)

    from estimation.sensitivity.results import local_sensitivity
    from estimation.sensitivity.sobol import checked_ranges, sobol

    if kind is None:
        from dge.analysis.sensitivity import scenario_subject, with_values_for

        scenario = lastro.dge.scenario(source, **choices)
        ranges = {} if over is None else checked_ranges(over)
        subject, output = scenario_subject(with_values_for(scenario, ranges), of)
    elif kind == "bvar.fit":
        from bvar.sensitivity import forecast_subject

        steps = _HORIZON if horizon is None else horizon
        subject, output = forecast_subject(source, of, steps, conditions, via)
    else:
        from hmm_inflation.uncertainty import drift_sensitivity
        from hmm_inflation.uncertainty import sensitivity as paper

        _refuse("to a hyperinflation fit. Use a likelihood profile, or the posterior", over=over)
        return (drift_sensitivity if "drift" in kind else paper).sensitivity(source, of)
    if over is None:
        return local_sensitivity(subject, output)
    with progress_bar("Solving", progress) as advance:
        return sobol(subject, output, over, _SAMPLES if samples is None else samples, seed, advance)


def optimize(
    model: Any,
    experiment: Any = None,
    *,
    instruments: str | Sequence[str] | Mapping[str, Sequence[float] | None] | None = None,
    phases: int | None = None,
    calibration: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> "OptimalPolicy":
    """Find the mix and timing of fiscal instruments that cuts debt with the highest welfare.

    Parameters
    ----------
    model, experiment, calibration, parameters, options
        A consolidation of the fiscal model, as in `lastro.solve`. Its ``cut`` and ``years``
        set the debt target.
    instruments
        Those that may move, by default all but transfers, or a dictionary of their bounds.
        Taxes are rates, and spending is over baseline output. Without bounds an instrument
        may move by 1% of output, or as far as it must to reach the target alone.
    phases
        How many values each instrument takes before the deadline. By default one a year, up
        to 10.

    Returns
    -------
    OptimalPolicy
        With ``policy``, its welfare ``zeta``, the welfare of each ``single_instrument``, and
        ``zeta_without_cut``, the best within the same bounds if debt stays where it is.

    Examples
    --------
    >>> best = lastro.optimize("fiscal", instruments={"tau_c": (0.17, 0.22), "gc": (0.19, 0.2)})
    """
    from dge.fiscal.optimal_policy.search import optimal_policy

    source = opened(model)
    if isinstance(source, Result):
        raise InputError(f"A '{source.result_type}' is no scenario. Give a fiscal consolidation.")
    if experiment is None and source == "fiscal":
        experiment = "consolidation"
    scenario = lastro.dge.scenario(
        source, experiment, calibration=calibration, parameters=parameters, options=options
    )
    with progress_bar("Searching", progress) as advance:
        return optimal_policy(scenario, instruments, phases, advance)
