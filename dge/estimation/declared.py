"""What a Dynare file says about estimation, with its expressions evaluated and nothing else."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Row(NamedTuple):
    """One line of ``estimated_params``, or of its ``_init`` or ``_bounds`` block."""

    name: str  # "rho", "stderr e" or "corr e, u"
    fields: tuple[float | str | None, ...]  # after the name: a number, a prior's shape, or empty
    where: str = ""  # the file and line, for messages


@dataclasses.dataclass(frozen=True, kw_only=True)
class Declared:
    """A file's state at its ``estimation`` command.

    Attributes
    ----------
    options : mapping
        The command's options by their names in lower case: a number, text, or True for a flag.
    measurement_covariance : mapping
        Variances and covariances that ``shocks`` gives to pairs of endogenous variables.
    correlations, fixed_covariances
        The pairs that ``shocks`` ties by ``corr``, and those that it ties by a covariance.
    trends : mapping
        ``observation_trends``: each slope as ``slope(parameters, xp)``.
    """

    observed: tuple[str, ...] = ()
    rows: tuple[Row, ...] = ()
    starts: tuple[Row, ...] = ()
    bounds: tuple[Row, ...] = ()
    use_calibration: bool = False
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    measurement_covariance: Mapping[tuple[str, str], float] = dataclasses.field(
        default_factory=dict
    )
    correlations: Mapping[tuple[str, str], float] = dataclasses.field(default_factory=dict)
    fixed_covariances: tuple[tuple[str, str], ...] = ()
    trends: Mapping[str, Callable[..., Any]] = dataclasses.field(default_factory=dict)
