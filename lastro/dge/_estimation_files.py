"""What a Dynare file's ``estimation`` command asks for: its options, its data and its mode."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dge.estimation.declaring import Unknowns, usual_name
from dge.estimation.specification import STATIONARY, WIDE, split_name
from estimation.caller import option
from estimation.dates import Calendar
from estimation.errors import InputError, require_count
from lastro.data.cells.words import tidy
from lastro.data.formats import _content
from lastro.data.formats.matlab_files import mat_variables
from lastro.dge._observations import beside

# Options that change the likelihood or the prior. The others steer Dynare's own algorithms.
_REFUSED = {
    "dsge_var": "the DSGE-VAR",
    "endogenous_prior": "endogenous priors",
    "heteroskedastic_filter": "heteroskedastic shocks",
    "partial_information": "partial information",
}
# Without a unit root, the diffuse filter (3) starts from the stationary distribution too.
_LIK_INIT = {1: STATIONARY, 2: WIDE, 3: STATIONARY}


def file_options(options: Mapping[str, Any], initial: str | None) -> dict[str, Any]:
    """Give the command's options by lastro's names, refusing those that cannot be followed."""
    for name, what in _REFUSED.items():
        if name in options:
            raise InputError(
                f"The estimation command has the option {name}, and lastro cannot estimate with "
                f"{what}. Remove the option to estimate the model without."
            )
    found = {
        name: int(value) if isinstance(value, float) and value.is_integer() else value
        for name, value in options.items()
    }
    if initial is None and found.get("lik_init", 1) not in _LIK_INIT:
        raise InputError(
            f"lik_init={found['lik_init']} is not offered. Use lik_init=1 or 2, which are "
            f"{option('initial', STATIONARY)} and {option('initial', WIDE)}."
        )
    return found | {"initial": initial or _LIK_INIT[found.get("lik_init", 1)]}


def data_file(options: Mapping[str, Any], folder: Path) -> Path:
    """Find the file that ``datafile`` names."""
    if not isinstance(name := options.get("datafile"), str):
        raise InputError(f"There are no data to estimate on. Give them with {option('data')}.")
    if (path := beside(folder, name)) is None:
        raise InputError(
            f"The model's data file, {tidy(name)}, is not in {folder}. Put it there, or give the "
            f"data with {option('data')}."
        )
    return path


def window(table: pd.DataFrame, first_obs: int | str, nobs: int | None) -> tuple[int, pd.DataFrame]:
    """Cut the sample out of the data, and give the place of its first row, from 1."""
    if table.empty:
        raise InputError("The data have no rows. Check the file.")
    calendar, rows = Calendar.of(table.index), len(table)
    if isinstance(first_obs, str) and first_obs.isdecimal() and len(first_obs) < 10:
        first_obs = int(first_obs)
    is_year = calendar.frequency and isinstance(first_obs, int) and rows < 1000 <= first_obs
    if calendar.frequency and (is_year or isinstance(first_obs, str | pd.Period)):
        first_obs = 1 + calendar.row_within(first_obs, 0, rows - 1, "first_obs")
    first = require_count(f"With {rows:,} rows of data, first_obs", first_obs, 1, rows)
    left = rows - first + 1
    count = (
        left if nobs is None else require_count(f"With {left:,} rows of data, nobs", nobs, 1, left)
    )
    return first, table.iloc[first - 1 : first - 1 + count]


def saved_mode(path: Path, unknowns: Unknowns, observed: Mapping[str, str]) -> dict[str, float]:
    """Read the values in one of Dynare's mode files, by name or else by their order."""
    found = mat_variables(_content(path), tidy(path.name))
    values, labels = found.get("xparam1"), found.get("parameter_names")
    if not isinstance(values, np.ndarray) or not np.isfinite(values).all():
        raise InputError(f"{path.name} is not a mode file: it has no finite xparam1.")
    if isinstance(labels, list) and len(labels) == values.size:
        spellings = [
            (usual_name(label, unknowns), f"stderr {label}", f"stderr {label.partition('_')[2]}")
            for label in labels
        ]
        names = [next((name for name in tried if name in unknowns), "") for tried in spellings]
    elif values.size == len(unknowns):

        def rank(name: str) -> tuple[int, bool]:
            kind, parts = split_name(name)
            return ("stderr", "corr", "parameter").index(kind), parts[0] in observed

        names = sorted(unknowns, key=rank)
    else:
        raise InputError(
            f"{path.name} has {values.size} unnamed values, and the model estimates "
            f"{len(unknowns)}. Do without it: {option('mode_file', False)}."
        )
    return {name: value for name, value in zip(names, values.ravel().tolist(), strict=True) if name}


def cautions(options: Mapping[str, Any], folder: Path, name: str) -> list[str]:
    """Say what Dynare would do with this command that lastro does not."""
    notes = []
    if options.get("order", 1) != 1:
        notes.append(
            f"The file asks for order={options['order']}; this is the first-order estimate."
        )
    if options and beside(folder, f"{name}_prior_restrictions", (".m",)):
        notes.append(f"{name}_prior_restrictions.m is MATLAB, so its restrictions are not imposed.")
    return notes
