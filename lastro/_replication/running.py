"""Gather each model's comparison with its paper."""

import importlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import lastro
from dge.framework.registry import BUILT_IN
from estimation.caller import option
from estimation.errors import InputError, LastroError, unknown_name
from estimation.results.records import Provenance
from lastro._replication.scoreboard import Figure, Replication
from lastro.progress import progress_bar

MODELS = ("hyperinflation", "bvar", *BUILT_IN)

# Each part gives tables of figures, and sentences on what it had to skip.
_Parts = Iterator[pd.DataFrame | str]


def _hyperinflation(folder: Path | None) -> _Parts:
    from hmm_inflation import replication
    from hmm_inflation.model.inputs import Settings
    from hmm_inflation.observations import checked_observations
    from hmm_inflation.published import COUNTRIES, LAST_MONTH

    yield replication.without_data()
    absent = []
    for name, country in COUNTRIES.items():
        if folder is None or not (path := folder / f"cpi_{name}.csv").exists():
            absent.append(f"cpi_{name}.csv")
            continue
        try:
            series = lastro.read(path, start=country.first_month, end=LAST_MONTH)
            yield replication.with_data(name, checked_observations(series, Settings().delta))
        except LastroError as error:
            yield f"{name.title()} in the hyperinflation paper's tables 2 to 4. {error}"
    if absent:
        files = f"{', '.join(absent)} in {option('data', 'DIR')}"
        yield f"the hyperinflation paper's tables 2 to 4 need {files}."


def brazilian_rates(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Give the VAR's series in the paper's order and form: rates, adjusted but for interest."""
    from bvar.replication import ORIGIN

    raw = lastro.read_table(path, columns=["m1", "igp_di_pct", "overnight_pct"], end=ORIGIN)
    money = 100 * (raw["m1"] / raw["m1"].shift() - 1)
    rates = pd.DataFrame({"m1": money, "igp": raw["igp_di_pct"], "interest": raw["overnight_pct"]})
    return lastro.read_table(rates.iloc[1:], seasonal=["m1", "igp"])


def _bvar(folder: Path | None) -> _Parts:
    from bvar import replication

    if folder is None or not (folder / "brazil_var.csv").exists():
        yield f"the VAR paper's simulations need brazil_var.csv in {option('data', 'DIR')}."
        return
    try:
        yield replication.compare(replication.scenarios(brazilian_rates(folder / "brazil_var.csv")))
        yield "the VAR paper's figures for industry, debt and savings: we lack those series."
    except LastroError as error:
        yield f"the VAR paper's simulations. {error}"


def _parts(model: str, folder: Path | None) -> _Parts:
    if model in ("hyperinflation", "bvar"):
        yield from (_bvar if model == "bvar" else _hyperinflation)(folder)
    else:
        yield importlib.import_module(f"dge.{model}.replication").replicate()


def replicate(
    model: str | None = None, *, data: str | os.PathLike[str] | None = None, progress: bool = True
) -> Replication:
    """Recompute the papers' published figures, and give each a verdict.

    Parameters
    ----------
    model : {"hyperinflation", "bvar", "fiscal", "olg", "borrowing"}, optional
        By default, all five.
    data : path, optional
        A folder with any of ``cpi_argentina.csv`` (and bolivia, brazil, chile, peru) and
        ``brazil_var.csv``. Figures that need an absent file are skipped, and named.
    progress : bool
        Show a progress bar, in a terminal.

    Returns
    -------
    Replication
        Its ``frame`` has a row for each figure. Figures that served as calibration targets, or
        whose inputs are not comparable with the paper's, are listed but not scored.

    Examples
    --------
    >>> lastro.replicate("olg").frame["verdict"].value_counts()["reproduced"].item()
    10
    """
    if model is not None and model not in MODELS:
        raise unknown_name("model", model, MODELS)
    if data is not None and not os.path.isdir(data):
        raise InputError(f"{data} is not a folder. Give one that holds files like cpi_peru.csv.")
    models = MODELS if model is None else (model,)
    rows, skipped = [], []
    with progress_bar("Papers", progress) as advance:
        for done, name in enumerate(models):
            advance(done, len(models))
            for part in _parts(name, None if data is None else Path(data)):
                if isinstance(part, str):
                    skipped.append(part)
                    continue
                for row in part.to_dict("records"):
                    ours = row["ours"] if math.isfinite(row["ours"]) else None
                    rows.append(Figure(model=name, **row | {"ours": ours}))
    return Replication(rows=tuple(rows), skipped=tuple(skipped), provenance=Provenance.of(seed=0))
