"""The main call: conclusions about a country's inflation, with no options needed."""

import dataclasses
import math
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from estimation.caller import option
from estimation.errors import InputError
from estimation.options import SearchOptions
from hmm_inflation.drift.problem import DriftSpecification
from hmm_inflation.explain import run
from hmm_inflation.explain.result import Explanation
from hmm_inflation.explain.seigniorage import Measured, from_money
from hmm_inflation.model.inputs import Settings
from hmm_inflation.observations import Observations, checked_observations
from lastro._keywords import forwards_to
from lastro.data import read, read_table
from lastro.hyperinflation._seigniorage_file import read_seigniorage
from lastro.progress import progress_bar


def _plain_name(name: str) -> str:
    """Make a file's name, such as cpi_brazil, fit for a title."""
    if not re.fullmatch(r"[a-z0-9_-]+", name):
        return name
    words = [word for word in re.split("[_-]", name) if word not in ("", "cpi", "ipc")]
    return " ".join(words).capitalize() or name


def _measured(
    seigniorage: Any, money: Any, column: str | None, data: Observations
) -> Measured | None:
    if money is None:
        if column is not None:
            raise InputError(
                f"There is no money series to take '{column}' from. Give the file too."
            )
        values = read_seigniorage(seigniorage, data)
        return None if values is None else Measured(values, "the units of your series")
    if seigniorage is not None:
        raise InputError(
            f"Give {option('seigniorage').rstrip('=')} or {option('money').rstrip('=')}, not both."
        )
    table = read_table(money, columns=None if column is None else [column])
    if not isinstance(table.index, pd.PeriodIndex) or table.index.freqstr != "M":
        raise InputError("The money series must be monthly. Annual figures go in as seigniorage.")
    found = from_money(table.iloc[:, 0], data)
    return found._replace(units=found.units.replace("the money series", f"'{table.columns[0]}'"))


@forwards_to(read)
def explain(
    data: Any,
    *,
    at: str | Iterable[str] | None = None,
    seigniorage: Any = None,
    money: Any = None,
    money_column: str | None = None,
    name: str | None = None,
    seed: int = 0,
    progress: bool = True,
    **reading: Any,
) -> Explanation:
    """Say why inflation took off, what each stabilisation did, and what comes next.

    The drifting-deficit model's posterior gives the conclusions. Each is checked under later
    start dates, a wider prior, another ``theta`` and the paper's model.

    Parameters
    ----------
    data : Series, path or "example:NAME"
        Monthly prices or inflation; `reading` has the options of `lastro.read`.
    at : str or list of str, optional
        Months, YYYY-MM, to read as stabilisations besides those that are found: for each plan,
        the first month whose inflation it could affect.
    seigniorage : Series, dict or path, optional
        Seigniorage by year, in any units, to compare with the deficit that prices imply.
    money, money_column : Series, DataFrame or path, and str, optional
        Instead, the monthly stock of base money; by default the first column.
    name : str, optional
        What the report calls the country.

    Returns
    -------
    Explanation
        Print it for the findings. It also has `plot`, `checks`, `forecast` and `stabilize`.

    Examples
    --------
    >>> import lastro
    >>> found = lastro.explain("example:simulated")
    >>> [one.direction for one in found.stabilizations][-1]
    'fell'
    """
    seed, percent = SearchOptions(seed=seed).seed, read(data, **reading)
    # The model bounds gross inflation by 1 / delta, which must leave room above the worst month.
    worst = max(1 + percent.max() / 100, 1.0)
    delta = min(Settings.delta, 10.0 ** math.floor(math.log10(0.5 / worst)))
    series = checked_observations(percent, delta)
    series = dataclasses.replace(series, name=str(name) if name else _plain_name(series.name))
    months = (
        [] if at is None else [at] if isinstance(at, str) or not isinstance(at, Iterable) else at
    )
    measured = _measured(seigniorage, money, money_column, series)
    spec = DriftSpecification(settings=Settings(delta=delta))
    with progress_bar("Fits", progress) as advance:
        return run.explain(series, spec, list(months), measured, seed, advance)
