"""Derivatives, elasticities and delta-method bands of one output, as a result."""

import dataclasses
import statistics
from typing import Any

import numpy as np
import pandas as pd

from estimation.errors import ConvergenceError
from estimation.results.records import Result, format_number
from estimation.sensitivity.derivatives import KINK_WINDOW, Local, Output, Subject, sizes_of
from estimation.words import first_few

BAND_EDGES = {f"{p}%": statistics.NormalDist().inv_cdf(p / 100) for p in (5, 16, 84, 95)}
_ROUNDING = 1e-11  # relative to the largest effect of a parameter
_MOST_NAMED = 5


def _numbers(value: Any) -> Any:
    """Give a float or a float array, from an array or from saved lists with nulls."""
    array = np.array(value, dtype=float)
    return array if array.ndim else float(array)


def signed(number: float) -> str:
    """Write a change with its sign, to three digits or to the unit."""
    return f"{number:+,.0f}" if 100 <= abs(number) < 1e9 else f"{number:+.3g}"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sensitivity(Result):
    """How one output, a number or a whole path, moves with each parameter.

    Attributes
    ----------
    of, value
        The output's name, and its level in the model's units.
    derivatives, elasticities : dict
        By parameter, each in the shape of `value`. NaN where there is none, as for the
        elasticity of an output that is zero.
    kinks : dict
        For each parameter at a kink, the derivatives to its ``left`` and ``right``.
    standard_errors : dict
        Of the parameters that were estimated. If there are any, they rank the parameters,
        and `standard_error` and `bands` describe `value` by the delta method.
    axis, labels
        What the entries of a path are, and the name of each.
    """

    result_type = "sensitivity.local"

    title: str
    of: str
    value: Any
    derivatives: dict[str, Any]
    elasticities: dict[str, Any]
    parameters: dict[str, float]
    kinks: dict[str, dict[str, Any]]
    axis: str
    labels: tuple[str, ...]
    standard_errors: dict[str, float] = dataclasses.field(default_factory=dict)
    standard_error: Any = None
    bands: dict[str, Any] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        def each(values: dict[str, Any]) -> dict[str, Any]:
            return {name: _numbers(value) for name, value in values.items()}

        plain = {name: each(getattr(self, name)) for name in ("derivatives", "elasticities")}
        plain |= {"bands": each(self.bands), "value": _numbers(self.value)}
        plain["kinks"] = {name: each(sides) for name, sides in self.kinks.items()}
        if self.standard_error is not None:
            plain["standard_error"] = _numbers(self.standard_error)
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        super().__post_init__()

    @property
    def step(self) -> str:
        """The rise in each parameter by which they are ranked."""
        return "one standard error" if self.standard_errors else "1%"

    def steps(self) -> pd.Series:
        """Give the size of that rise for each parameter."""
        if self.standard_errors:
            return pd.Series(self.standard_errors, list(self.parameters))
        return pd.Series(self.parameters).abs() / 100

    def effects(self) -> pd.DataFrame:
        """Give the first-order change in each entry when a parameter rises by `step`."""
        return self._by_entry(self.derivatives) * self.steps()

    def ranking(self) -> pd.DataFrame:
        """Rank the parameters by their effect; on a path, at the entry where it is largest."""
        slopes, effects = self._by_entry(self.derivatives), self.effects()
        peak = np.nan_to_num(np.abs(slopes.to_numpy()), nan=-1).argmax(axis=0)
        at_peak = peak, np.arange(len(peak))
        table = pd.DataFrame({"value": self.parameters}).rename_axis("parameter")
        if np.ndim(self.value):
            table[f"peak {self.axis}"] = slopes.index[peak]
        table["derivative"] = slopes.to_numpy()[at_peak]
        table["elasticity"] = self._by_entry(self.elasticities).to_numpy()[at_peak]
        table["effect"] = effects.to_numpy()[at_peak] + 0.0
        if self.kinks:
            for side in ("left", "right"):
                table[side] = [
                    np.ravel(self.kinks[name][side])[at] if name in self.kinks else np.nan
                    for name, at in zip(self.parameters, peak, strict=True)
                ]
        size = table[["effect", "derivative"]].abs()
        return table.loc[size.sort_values(list(size), ascending=False).index]

    def findings(self) -> list[str]:
        """Give the level, and name what moves it most."""
        if np.ndim(self.value):
            low, high = (format_number(pick(self.value)) for pick in (np.nanmin, np.nanmax))
            lines = [f"{self.of} has {np.size(self.value):,} entries, from {low} to {high}."]
        else:
            band = ""
            if self.bands:
                low, high = (format_number(self.bands[edge]) for edge in ("5%", "95%"))
                band = f", with a 90% band from {low} to {high}"
            lines = [f"{self.of} is {format_number(self.value)}{band}."]
        effects = self.ranking()["effect"]
        if not (leaders := effects[effects.abs() > 0].head(3)).empty:
            moves = ", ".join(f"{name} ({signed(effect)})" for name, effect in leaders.items())
            lines.append(f"A rise of {self.step} has most effect in: {moves}.")
        return lines

    def headline(self) -> str:
        """Name the subject, and give the findings."""
        return "\n".join([f"Sensitivity of {self.of}: {self.title}.", *self.findings()])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the ranking and, for a path, every derivative and elasticity."""
        tables = {"ranking": self.ranking()}
        if np.ndim(self.value):
            spread = {"standard error": self.standard_error, **self.bands} if self.bands else {}
            tables["path"] = self._by_entry({"value": self.value, **spread})
            tables["derivatives"] = self._by_entry(self.derivatives)
            tables["elasticities"] = self._by_entry(self.elasticities)
        return tables

    def _by_entry(self, columns: dict[str, Any]) -> pd.DataFrame:
        values = np.array([np.ravel(column) for column in columns.values()]).T
        return pd.DataFrame(values, pd.Index(self.labels or [""], name=self.axis), list(columns))


def standard_errors(jacobian: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Carry a covariance to each row's output by the delta method."""
    varies = np.diag(covariance) > 0
    slopes, covariance = jacobian[:, varies], covariance[np.ix_(varies, varies)]
    return np.sqrt(np.maximum((slopes @ covariance * slopes).sum(axis=1), 0))


def bands(value: Any, error: Any, within: tuple[float, float] = (-np.inf, np.inf)) -> dict:
    """Give the edges of the 68% and 90% normal bands, cut to the range of the output."""
    return {edge: np.clip(value + z * error, *within) for edge, z in BAND_EDGES.items()}


def _warnings(name: str, missing: list[str], kinked: list[str]) -> list[str]:
    warnings = []
    if kinked:
        warnings.append(
            f"{name} has a kink in {first_few(kinked, _MOST_NAMED)}, here or within "
            f"{100 * KINK_WINDOW:g}% of here, as when a constraint starts to bind. Those "
            "derivatives are one-sided: use left for a fall in the parameter, and right for a rise."
        )
    if missing:
        warnings.append(f"{name} has no finite derivative in {first_few(missing, _MOST_NAMED)}.")
    return warnings


def sensitivity_fields(
    subject: Subject,
    output: Output,
    value: np.ndarray,
    jacobian: np.ndarray,
    kinks: dict[str, tuple[np.ndarray, np.ndarray]],
) -> dict[str, Any]:
    """Name an output's (k,) values and (k, parameters) derivatives, for a `Sensitivity`."""
    names, point, shape = list(subject.parameters), subject.point, output.rows.shape
    missing = np.isnan(jacobian[np.isfinite(value)]).any(axis=0)
    if np.isnan(jacobian).all():
        raise ConvergenceError(
            f"{output.name} has no finite derivative here: the solution is not unique, or an "
            "equation has an infinite slope. Move the parameters a little."
        )
    rounding = _ROUNDING * np.nanmax(np.abs(jacobian) * sizes_of(point))
    jacobian = np.where(np.abs(jacobian) * sizes_of(point) < 1e-3 * rounding, 0.0, jacobian)
    elasticities = jacobian * point / np.where(np.abs(value) > rounding, value, np.nan)[:, None]
    labels = output.labels or [",".join(map(str, index)) for index in np.ndindex(shape)]

    def by_name(matrix: np.ndarray) -> dict[str, Any]:
        return {name: matrix[:, i].reshape(shape) + 0.0 for i, name in enumerate(names)}

    no_slope = [name for name, absent in zip(names, missing, strict=True) if absent]
    return {
        "title": subject.title,
        "of": output.name,
        "value": value.reshape(shape),
        "derivatives": by_name(jacobian),
        "elasticities": by_name(elasticities),
        "parameters": dict(subject.parameters),
        "kinks": {
            name: {"left": left.reshape(shape), "right": right.reshape(shape)}
            for name, (left, right) in kinks.items()
        },
        "axis": output.axis,
        "labels": tuple(labels) if shape else (),
        "warnings": (*subject.warnings, *_warnings(output.name, no_slope, list(kinks))),
        "provenance": subject.provenance,
    }


def local_sensitivity(subject: Subject, output: Output) -> Sensitivity:
    """Differentiate one output with respect to every parameter, and look for kinks."""
    local = Local(subject, output.rows)
    kinks = local.kinks() if np.isfinite(local.jacobian).any() else {}
    return Sensitivity(**sensitivity_fields(subject, output, local.value, local.jacobian, kinks))
