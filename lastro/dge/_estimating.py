"""`lastro.dge.estimate`: gather a model's priors, series and sample, and estimate it."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dge.dynare.model import ESTIMATION, FileScript
from dge.estimation import declaring
from dge.estimation import estimate as steps
from dge.estimation.defaults import SAMPLER, SEARCH
from dge.estimation.fit import Fit
from dge.estimation.posing import check_start, declared_by, pose, with_starts
from dge.estimation.specification import INITIAL_STATES, PRIOR_TAIL, Specification, Unknown
from dge.framework.model import Model
from estimation.caller import option
from estimation.errors import InputError, require_count, require_number, unknown_name
from estimation.options import SamplerOptions, SearchOptions
from estimation.results.records import Provenance
from lastro._estimate.declaration import Parameter, _as_declaration, _end
from lastro.data.sources import Source
from lastro.dge import _estimation_files as files
from lastro.dge._observations import beside, read_observations
from lastro.dge._scenarios.choosing import open_own
from lastro.progress import progress_bar


def estimate(
    model: str | os.PathLike[str] | Model,
    data: Source | None = None,
    *,
    observed: Sequence[str] | Mapping[str, str] | None = None,
    parameters: Mapping[str, tuple[float, float] | Parameter | Mapping[str, Any]] | None = None,
    priors: Mapping[str, str] | None = None,
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    mode_file: bool = True,
    define: Mapping[str, Any] | None = None,
    command: int | None = None,
    sheet: str | int | None = None,
    first_obs: int | str | None = None,
    nobs: int | None = None,
    presample: int | None = None,
    prefilter: bool | None = None,
    initial: str | None = None,
    at_start: bool = False,
    gradient: bool = False,
    starts: int = SEARCH.starts,
    perturbed: int = SEARCH.perturbed,
    extra_starts: int = SEARCH.extra_starts,
    optimizer: str = SEARCH.optimizer,
    draws: int | None = None,
    chains: int = SAMPLER.chains,
    warmup: int = SAMPLER.warmup,
    extra_draws: int = SAMPLER.extra_draws,
    target_accept: float = SAMPLER.target_accept,
    seed: int = 0,
    progress: bool = True,
) -> Fit:
    """Estimate a model from its first-order solution: the mode, and then the posterior.

    What is not given here comes from a Dynare file's first ``estimation`` command. Parameters
    have Dynare's names: ``"rho"``, ``"stderr e"`` or ``"corr e, u"``. The ``stderr`` of an
    observed variable is that of its measurement error.

    Parameters
    ----------
    model : path or Model
        A ``.mod`` file, a `Model` with shocks, or its Python file.
    data : path or DataFrame, optional
        A column for each observed variable, in the model's units, with NaN where it is missing.
    observed : list or mapping, optional
        The observed variables, or each one's column. A mapping of some of a file's ``varobs``
        keeps the others. Without ``varobs``, the default is every column of a DataFrame.
    parameters : mapping, optional
        In place of ``estimated_params``: ``(lower, upper)`` or a `lastro.Parameter` for each.
    priors : mapping, optional
        Priors to add or change, such as ``{"rho": "beta_pdf(0.7, 0.1)"}``. With no priors at
        all, the estimate is by maximum likelihood.
    start, fixed : mapping, optional
        Starting values, and values that are not estimated.
    mode_file : bool
        Whether to start from the ``mode_file`` that a Dynare file names.
    define, command : optional
        As in `read_mod`.
    sheet : str or int, optional
        The sheet of a workbook.
    first_obs, nobs, presample : optional
        The sample's first row (from 1) or date, its length, and its first periods, which are
        left out of the likelihood.
    prefilter : bool, optional
        Whether each series' mean stands for its steady state.
    initial : {"stationary", "wide"}, optional
        How the filter starts: Dynare's ``lik_init`` 1 or 2.
    at_start, gradient : bool
        Only evaluate the starting values, and perhaps the gradient there.
    starts, perturbed, extra_starts, optimizer
        As in `lastro.estimate`.
    draws : int, optional
        For each chain; 0 stops at the mode, as does a file's ``mh_replic=0``.
    chains, warmup, extra_draws, target_accept
        As in a fit's ``posterior``.

    Returns
    -------
    Fit
        With ``estimates``, ``posterior()``, ``history()``, ``irf()`` and ``forecast()``.

    Raises
    ------
    InputError
        If the data or the priors cannot be used, or the starting values have no likelihood.
    ConvergenceError
        If the search ends short of a maximum, and no posterior is to be sampled.

    Examples
    --------
    >>> def ar1(last, now, next, p):
    ...     return {"y": now.y - p.rho * last.y - now.e}
    >>> model = lastro.dge.Model(ar1, variables={"y": 0}, parameters={"rho": 0.5}, shocks={"e": 1})
    >>> data = pd.DataFrame({"y": [1.0, 0.5, 0.25]})
    >>> round(lastro.dge.estimate(model, data, at_start=True).loglik, 4)
    -3.2757
    """
    search = SearchOptions(
        starts=starts,
        perturbed=perturbed,
        extra_starts=extra_starts,
        seed=seed,
        optimizer=optimizer,
    )
    if gradient and not at_start:
        raise InputError(f"{option('gradient', True)} goes with {option('at_start', True)}.")
    if draws and at_start:
        raise InputError(f"{option('at_start', True)} samples nothing. Drop {option('draws')}.")
    opened = _open(model, define, command)
    file = opened.script if isinstance(opened.script, FileScript) else None
    folder = Path(file and file.folder or ".")
    held = declaring.changed({}, None, None, fixed)[1]
    estimated = parameters or [row.name for row in declared_by(opened, {}).rows]
    declared = declared_by(opened, {n: v for n, v in held.items() if n not in estimated})
    given = {"first_obs": first_obs, "nobs": nobs, "presample": presample, "prefilter": prefilter}
    options = files.file_options(declared.options, initial)
    options |= {name: value for name, value in given.items() if value is not None}
    notes = [*opened.script.warnings, *files.cautions(options, folder, opened.name)]

    columns = _columns(observed, declared.observed, data)
    first, table = files.window(
        _read(data, columns, sheet, options, folder),
        options.get("first_obs", 1),
        options.get("nobs"),
    )
    notes += table.attrs["notes"]
    table = _usable(table, logs=opened.script.loglinear and not options.get("logdata"))

    unknowns = declaring.from_rows(declared) if parameters is None else _declared(parameters)
    if mode_file and parameters is None and "mode_file" in options:
        if path := beside(folder, str(options["mode_file"]), (".mat",)):
            saved = files.saved_mode(path, unknowns, columns)
            unknowns = declaring.changed(unknowns, None, saved, None)[0]
        else:
            raise InputError(
                f"The model starts from a mode_file, which is not in {folder}. Put it there, or "
                f"do without it: {option('mode_file', False)}."
            )
    unknowns, settings = declaring.changed(unknowns, priors, start, fixed)
    central = [] if declared.use_calibration or parameters else [*declaring.from_rows(declared)]
    specification = _specified(table, first, unknowns, settings, options)
    specification = with_starts(opened, specification, central)
    if not (specification.free or at_start):
        raise InputError(
            f"There is nothing to estimate. Name parameters in estimated_params, or with "
            f"{option('priors', flag='prior')} or {option('parameters', flag='estimate')}. "
            f"{option('at_start', True)} takes the model as it is calibrated."
        )
    if specification.is_bayesian or draws:
        specification = declaring.with_priors(specification, None)
    if draws is None:
        draws = SAMPLER.draws if specification.is_bayesian and options.get("mh_replic") != 0 else 0
        if specification.is_bayesian and not (draws or at_start):
            notes.append(
                "The file has mh_replic=0, so nothing was sampled. Ask for draws to sample."
            )
    lengths = {"chains": chains, "warmup": warmup, "extra_draws": extra_draws, "seed": seed}
    sampler = SamplerOptions(**lengths, draws=draws or SAMPLER.draws, target_accept=target_accept)

    posed = pose(opened, specification, table)
    check_start(posed)
    fields: dict[str, Any] = {
        "model": opened.name,
        "source": file and file.source,
        "command": file and file.command,
        "warnings": tuple(notes),
        "provenance": Provenance.of(table, seed),
    }
    if at_start:
        return steps.at_start(posed, gradient=gradient, **fields)
    with progress_bar("Starts", progress) as advance:
        fit = steps.find_mode(posed, search, bool(draws), advance, **fields)
    if not draws:
        return fit
    with progress_bar("Draws", progress) as advance:
        return steps.with_posterior(fit, sampler, advance)


def _open(model: Any, define: Mapping[str, Any] | None, command: int | None) -> Model:
    """Open a model, and a Dynare file at its first ``estimation`` unless a command was chosen."""
    opened = open_own(model, define, command)
    script = opened.script
    return (
        script.reopen(ESTIMATION)
        if isinstance(script, FileScript) and not script.command
        else opened
    )


def _columns(observed: Any, varobs: Sequence[str], data: object) -> dict[str, str]:
    """Give each observed variable's column."""
    if observed is None:
        known = varobs or (data.columns if isinstance(data, pd.DataFrame) else ())
        observed = [str(name) for name in known]
    if isinstance(observed, Mapping):
        pairs = [(str(name), str(column)) for name, column in observed.items()]
    else:
        texts = observed.split(",") if isinstance(observed, str) else observed
        pairs = [(a.strip(), b.strip()) for a, _, b in (str(text).partition("=") for text in texts)]
    columns = {name: column or name for name, column in pairs}
    if not columns:
        raise InputError(
            "No variable is observed. Name them in varobs, or with "
            f"{option('observed', flag='observe')}."
        )
    if all(column and name in varobs for name, column in pairs):
        columns = {name: name for name in varobs} | columns
    if len(set(columns.values())) < max(len(columns), len(pairs)):
        raise InputError("Each observed variable must be named once, with a column of its own.")
    return columns


def _read(
    data: Source | None, columns: dict[str, str], sheet: Any, options: dict[str, Any], folder: Path
) -> pd.DataFrame:
    data = files.data_file(options, folder) if data is None else data
    cells = None
    # The file's sheet and range describe its own workbook, and no other.
    if (
        isinstance(data, str | os.PathLike)
        and Path(data).stem == Path(str(options.get("datafile"))).stem
    ):
        sheet, cells = sheet or options.get("xls_sheet"), options.get("xls_range")
    table = read_observations(data, list(columns.values()), sheet, cells)
    return table.set_axis(list(columns), axis=1)


def _usable(table: pd.DataFrame, logs: bool) -> pd.DataFrame:
    for name, values in table.items():
        if values.isna().all():
            raise InputError(f"'{name}' has no value in the sample. Do not observe it.")
        if logs and (values <= 0).any():
            raise InputError(
                f"Under loglinear the data are logged, but '{name}' is {values.min():g} in period "
                f"{values.idxmin()}. If they are in logs already, add the option logdata."
            )
    values = table.to_numpy(float)
    return pd.DataFrame(np.log(values) if logs else values, table.index, table.columns)


def _declared(parameters: object) -> declaring.Unknowns:
    unknowns = {}
    for name, given in declaring.by_name("parameters", parameters, {}).items():
        one = _as_declaration(name, given)
        if one.shape != ():
            raise InputError(f"{name} must be a single number, with no shape.")
        ends = _end(name, one.lower, -math.inf), _end(name, one.upper, math.inf)
        lower, upper = (end if math.isfinite(end) else None for end in ends)
        start = math.nan if one.start is None else require_number(f"The start of {name}", one.start)
        unknowns[name] = Unknown(name=name, start=start, lower=lower, upper=upper)
        if one.prior:
            unknowns = declaring.changed(unknowns, {name: one.prior}, None, None)[0]
    return unknowns


def _specified(
    table: pd.DataFrame,
    first: int,
    unknowns: declaring.Unknowns,
    settings: dict[str, float],
    options: dict[str, Any],
) -> Specification:
    if options["initial"] not in INITIAL_STATES:
        raise unknown_name("initial state", options["initial"], INITIAL_STATES)
    presample = require_count("presample", options.get("presample", 0), 0, len(table) - 1)
    if table.iloc[presample:].isna().all(axis=None):
        raise InputError("The data have no value after the presample. Shorten it.")
    return Specification(
        observed=tuple(table),
        unknowns=tuple(unknowns.values()),
        settings=settings,
        first_obs=first,
        presample=presample,
        prefilter=bool(options.get("prefilter")),
        initial=options["initial"],
        prior_tail=require_number(
            "prior_trunc", options.get("prior_trunc", PRIOR_TAIL), 0, 0.5, "[)"
        ),
    )
