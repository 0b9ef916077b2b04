"""The only module that uses ArviZ. It hides the differences between releases 0.23 and 1.x."""

import contextlib
import functools
import importlib
import logging
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimation.errors import WriteError


class Mixing(NamedTuple):
    """Rank-normalised diagnostics (Vehtari and others, 2021); NaN for chains that never move."""

    r_hat: float
    ess_bulk: float
    ess_tail: float


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Keep ArviZ's notices, which concern its programmers, from lastro's users."""
    logger = logging.getLogger("arviz")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        logger.disabled = was_disabled


@functools.cache
def _arviz() -> Any:
    with _quietly():
        try:
            return importlib.import_module("arviz")
        except OSError:
            # On import, 0.23 writes to the user's cache, which may be full or read-only.
            with tempfile.TemporaryDirectory() as spare, _cache_in(spare):
                return importlib.import_module("arviz")


@contextlib.contextmanager
def _cache_in(folder: str) -> Iterator[None]:
    before = os.environ.get("XDG_CACHE_HOME")
    os.environ["XDG_CACHE_HOME"] = folder
    try:
        yield
    finally:
        del os.environ["XDG_CACHE_HOME"]
        os.environ.update({} if before is None else {"XDG_CACHE_HOME": before})


def mixing(draws: np.ndarray) -> Mixing:
    """Diagnose the (chain, draw) values of one quantity."""
    if not np.ptp(draws, axis=1).any():
        return Mixing(np.nan, np.nan, np.nan)
    az = _arviz()
    with _quietly():
        # The releases differ in the tails that they look at unless told.
        tail = az.ess(draws, method="tail", prob=(0.05, 0.95))
        return Mixing(float(az.rhat(draws)), float(az.ess(draws, method="bulk")), float(tail))


def from_groups(
    groups: Mapping[str, Mapping[str, np.ndarray]],
    coords: Mapping[str, Sequence[Any]],
    dims: Mapping[str, Sequence[str]],
) -> Any:
    """Build an ``InferenceData`` under ArviZ 0.23, or an ``xarray.DataTree`` under 1.x."""
    az = _arviz()
    arrays = {group: {k: np.array(v) for k, v in named.items()} for group, named in groups.items()}
    labels = {
        "coords": {name: list(values) for name, values in coords.items()},
        "dims": {name: list(axes) for name, axes in dims.items()},
    }
    with _quietly():
        if az.__version__.startswith("0."):
            return az.from_dict(**arrays, **labels)
        return az.from_dict(arrays, **labels)


def netcdf_bytes(data: Any) -> bytes:
    """Write what `from_groups` built as a netCDF file, which either release can read."""
    try:
        with tempfile.TemporaryDirectory() as folder, _quietly():
            path = Path(folder) / "posterior.nc"
            data.to_netcdf(str(path), engine="h5netcdf")
            return path.read_bytes()
    except OSError as error:
        raise WriteError(
            f"Cannot write a temporary netCDF file: {error.strerror or error}. Free some space, "
            "or set TMPDIR."
        ) from None
