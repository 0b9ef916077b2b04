"""Check a table of series, and arrange it for the filter."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from bvar.model import TREND_STATES, Design
from estimation.dates import Calendar
from estimation.errors import InputError

MOST_VARIABLES = 30
MOST_LAGS = 24
MOST_COEFFICIENTS = 360  # in one equation
MOST_ROWS = 10_000
MOST_WORK = 3e9  # rows x variables x states^2, the cost of one pass of the filter

_LARGEST_MAGNITUDE = 1e50
_SMALLEST_RELATIVE_SCALE = 1e-6  # below this, rounding eats the filter's covariances
_COLLINEAR = 1e-4


def numeric_table(table: pd.DataFrame, what: str = "series") -> pd.DataFrame:
    """Give the table as floats with text names, or say which column is unusable."""
    names = pd.Index([str(name) for name in table.columns])
    if not 1 <= len(names) <= MOST_VARIABLES:
        raise InputError(
            f"The table has {len(names)} {what}, and a VAR takes 1 to {MOST_VARIABLES}. "
            "Choose the columns to use."
        )
    if names.has_duplicates:
        raise InputError(f"Two columns are named '{names[names.duplicated()][0]}'. Rename one.")
    if len(table) > MOST_ROWS:
        raise InputError(f"The table has {len(table):,} rows, and the limit is {MOST_ROWS:,}.")
    if table.empty:
        raise InputError("Too few rows: the table has none. Check the dates that were asked for.")
    Calendar.of(table.index)
    columns = {}
    for position, name in enumerate(names):
        column = table.iloc[:, position]
        if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_complex_dtype(column):
            raise InputError(f"Column '{name}' does not hold numbers. Convert it or leave it out.")
        columns[name] = values = column.to_numpy(dtype=float, na_value=np.nan)
        if np.isnan(values).all():
            raise InputError(f"Column '{name}' has no values. Leave it out.")
        if (huge := np.abs(values) > _LARGEST_MAGNITUDE).any():
            raise InputError(
                f"Column '{name}' is {values[huge][0]:g} in {table.index[huge][0]}, which is too "
                "large to compute with. Correct it, or change its units."
            )
    return pd.DataFrame(columns, index=table.index)


def complete_runs(values: np.ndarray, length: int) -> np.ndarray:
    """Say for each row whether it ends a run of `length` rows with nothing missing."""
    ends = np.zeros(len(values), bool)
    if len(values) >= length:
        ends[length - 1 :] = sliding_window_view(~np.isnan(values).any(axis=1), length).all(axis=1)
    return ends


def rows_needed(variables: int, lags: int) -> int:
    """Count the rows that a fit needs when none has a gap."""
    return 2 * lags + max(variables + 2, 8)


def usable_sample(table: pd.DataFrame, lags: int) -> pd.DataFrame:
    """Cut a numeric table to the rows that a VAR can use, or say why there is no VAR to fit."""
    _require_within_limits(len(table), table.shape[1], lags)
    values = table.to_numpy()
    usable = complete_runs(values, lags + 1)
    needed = rows_needed(table.shape[1], lags)
    if usable.sum() < needed - lags:
        found = f"the data have {len(table)}"
        if table.isna().to_numpy().any():
            found = (
                f"missing or excluded values (most in '{table.isna().sum().idxmax()}') leave only "
                f"{usable.sum()} that can be fitted after the first {lags}"
            )
        raise InputError(
            f"Too few rows: {table.shape[1]} variable(s) with {lags} lag(s) need at least "
            f"{needed}, and {found}. Use more data, fewer lags or fewer variables."
        )
    first = complete_runs(values, lags).argmax() - lags + 1
    last = np.flatnonzero(~np.isnan(values).all(axis=1))[-1]
    sample = table.iloc[first : last + 1]
    for name in sample:
        _require_random(str(name), sample[name].to_numpy(), lags)
    require_independent(list(table.columns), np.diff(values, axis=0)[usable[1:]])
    return sample


def make_design(
    values: np.ndarray,
    lags: int,
    padded_lags: int | None = None,
    *,
    model: str = "paper",
    exog: np.ndarray | None = None,
) -> Design:
    """Arrange (rows, n) values, and any (rows, m) `exog`, conditioning on the first `lags` rows.

    With `padded_lags`, the design has the shape and the usable rows of one with that many
    lags, so that likelihoods with different lags are of the same observations.
    """
    centre = np.nanmean(values, axis=0) if model == "robust" else None
    values = values if centre is None else values - centre
    width = padded_lags or lags
    rows = len(values) - width
    columns = [values[width - lag : len(values) - lag] for lag in range(1, width + 1)]
    own, precision = values[width - lags :], None
    if exog is not None and exog.size:
        columns.append((exog - exog.mean(axis=0))[width:])
        # In a backtest, a dummy has no effect before its first event.
        precision = 1 / np.where(np.ptp(exog, axis=0) > 0, exog.var(axis=0), np.inf)
    return Design(
        regressors=np.hstack([np.ones((rows, 1)), np.zeros((rows, 1)), *columns]),
        targets=np.ascontiguousarray(values[width:].T),
        scale=np.array([residual_scale(series, lags) for series in own.T]),
        initial_mean=own[:lags].mean(axis=0),
        lag_in_use=(np.arange(width) < lags).astype(float),
        centre=centre,
        exog_precision=precision,
    )


def residual_scale(series: np.ndarray, lags: int) -> float:
    """Give the residual standard deviation of an OLS autoregression with a constant."""
    windows = sliding_window_view(series, lags + 1)
    windows = windows[~np.isnan(windows).any(axis=1)]
    centred = windows - windows.mean(axis=0)
    past, present = centred[:, :-1], centred[:, -1]
    residuals = present - past @ np.linalg.lstsq(past, present)[0]
    return float(np.sqrt((residuals**2).sum() / (len(windows) - lags - 1)))


def _require_within_limits(rows: int, variables: int, lags: int) -> None:
    if variables * lags > MOST_COEFFICIENTS:
        raise InputError(
            f"{variables} variables with {lags} lags make {variables * lags} coefficients an "
            f"equation, and the limit is {MOST_COEFFICIENTS}. Use fewer of either."
        )
    most_rows = int(MOST_WORK / (variables * (variables * lags + TREND_STATES) ** 2))
    if rows > most_rows:
        raise InputError(
            f"With {variables} variables and {lags} lags the limit is {most_rows:,} rows, and "
            f"the data have {rows:,}. Use fewer rows, lags or variables."
        )


def _require_random(name: str, series: np.ndarray, lags: int) -> None:
    if np.nanmin(series) == np.nanmax(series):
        raise InputError(f"Column '{name}' is constant at {series[0]:g}. Leave it out.")
    size = np.nanmax(np.abs(series))
    if size < 1 / _LARGEST_MAGNITUDE:
        raise InputError(f"Column '{name}' is too small to compute with. Change its units.")
    if residual_scale(series, lags) < _SMALLEST_RELATIVE_SCALE * size:
        raise InputError(
            f"Column '{name}' is predicted by its own past to within a millionth of its size, as "
            "a trend, a dummy or a near constant is. Leave it out, make it exogenous, or "
            "subtract its mean."
        )


def require_independent(names: list[str], changes: np.ndarray) -> None:
    """Refuse columns of which one is a constant plus a combination of the others."""
    centred = changes - changes.mean(axis=0)
    sizes = np.linalg.norm(centred, axis=0)
    if not sizes.all():
        raise InputError(
            f"Column '{names[sizes.argmin()]}' is constant, or a straight line, in the rows that "
            "can be fitted. Leave it out."
        )
    _, singular, directions = np.linalg.svd(centred / sizes, full_matrices=False)
    if singular[-1] < _COLLINEAR:
        weights = np.abs(directions[-1])
        involved = [f"'{names[i]}'" for i in np.flatnonzero(weights > 1e-3 * weights.max())]
        raise InputError(
            f"Columns {', '.join(involved)} are collinear: one is a linear combination of the "
            "rest, so their effects cannot be told apart. Leave one of them out."
        )
