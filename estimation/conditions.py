"""Read the conditions of a forecast, as linear restrictions on its (step, variable) cells.

A condition is a target, a relation and one number, or one number for each step::

    cpi=0.5    cpi[4]=1    cpi[1:3]=2,1.5,1    cpi[2010Q1:2010Q4]=0.5    cpi[2010]=0.5
    mean(cpi[2010])=0.5    sum(gdp[1:4])=2     rate[1:4]<=5              1<=mean(cpi[1:4])<=3

Steps count from 1, and both ends are included. `estimation.ranges` meets the inequalities.
"""

import dataclasses
import itertools
import math
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from estimation.dates import Calendar
from estimation.errors import InputError, require_number, unknown_name
from estimation.labels import split_label
from estimation.words import counted

MOST_CONDITIONS = 600
MOST_RANGES = 120

# Text, a list of texts, or for each variable a number, a list from step 1, or values by date.
Written: TypeAlias = str | Sequence[str] | Mapping[str, Any] | pd.DataFrame | None

_EXAMPLE = "such as 'cpi[1:8]=0.5', 'cpi[1:3]=2,1.5,1', 'mean(cpi[1:4])=0.5' or 'rate[1:4]<=5'"
_STEP = re.compile(r"[+-]?\d{1,3}")  # four digits are a year
_RELATION = re.compile(r"(.*?)(<=|>=|==|[=<>≤≥])([^=<>≤≥]*)", re.S)
_FIRST_LIMIT = re.compile(r"([^=<>≤≥]*)(<=|>=|[<>≤≥])(.*)", re.S)
_AGGREGATE = re.compile(r"(mean|sum)\s*\((.*)\)", re.S | re.I)
_ROUNDING = 1e-9


class Condition(NamedTuple):
    """``lower <= value <= upper``, for one cell, or for a mean or sum of steps `first` to `last`.

    `observed` is the part of a mean or sum that the sample already holds.
    """

    variable: int
    first: int
    last: int
    lower: float
    upper: float
    aggregate: str = ""
    observed: float = 0.0

    def weights(self, horizon: int) -> np.ndarray:
        """Give the weight of each step of the forecast."""
        steps = np.arange(1, horizon + 1)
        inside = (self.first <= steps) & (steps <= self.last)
        return inside / (self.last - self.first + 1 if self.aggregate == "mean" else 1)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Restrictions:
    """Conditions as m independent targets ``x[r] = weights[r] @ path[:, variables[r]]``.

    The first targets must equal `values`. The rest have ranges, ``lower <= limits @ x <= upper``.
    What the sample has observed of a mean or sum is already taken off all these numbers.
    """

    conditions: tuple[Condition, ...]  # all that were stated, redundant ones too
    descriptions: tuple[str, ...]  # of the means, sums and ranges, such as "rate at most 5 in ..."
    points: np.ndarray  # (H, n) the cells that are set one by one, and NaN elsewhere
    targets: tuple[Condition, ...]  # (m,)
    labels: tuple[str, ...]  # (m,) such as "cpi[3]" or "mean(cpi[1:4])"
    variables: np.ndarray  # (m,)
    weights: np.ndarray  # (m, H)
    values: np.ndarray  # (e,)
    limits: np.ndarray  # (q, m)
    lower: np.ndarray  # (q,)
    upper: np.ndarray  # (q,)

    def __len__(self) -> int:
        return len(self.targets)

    @property
    def has_ranges(self) -> bool:
        """Whether any target is left free within a range."""
        return len(self.values) < len(self)

    def of_first(self, count: int) -> "Restrictions":
        """Drop the variables after the first `count`. They may have no means, sums or ranges."""
        kept = self.variables < count
        return dataclasses.replace(
            self,
            conditions=tuple(one for one in self.conditions if one.variable < count),
            points=self.points[:, :count],
            targets=tuple(itertools.compress(self.targets, kept)),
            labels=tuple(itertools.compress(self.labels, kept)),
            variables=self.variables[kept],
            weights=self.weights[kept],
            values=self.values[kept[: len(self.values)]],
            limits=self.limits[:, kept],
        )

    def measure(self, paths: np.ndarray) -> np.ndarray:
        """Give the (..., m) targets of (..., H, n) paths."""
        return np.einsum("...hm,mh->...m", paths[..., self.variables], self.weights)


def read_conditions(conditions: Written, past: pd.DataFrame, horizon: int) -> Restrictions:
    """Read conditions on the `horizon` periods that follow `past`, and refuse contradictions.

    Parameters
    ----------
    past : DataFrame
        A column for each variable, by consecutive period or row number. It dates the steps, and
        supplies the start of a mean or sum that begins inside the sample. It may have no rows.
    """
    reader = _Reader(past, horizon)
    merged: dict[tuple[Any, ...], Condition] = {}
    for new in reader.conditions(conditions):
        old = merged.get(key := (*new[:3], new.aggregate), new)
        merged[key] = new._replace(lower=max(old.lower, new.lower), upper=min(old.upper, new.upper))
        if merged[key].lower > merged[key].upper:
            raise InputError(
                f"The conditions contradict each other: {reader.label(new)} cannot be both "
                f"{_demand(old)} and {_demand(new)}. Keep one."
            )
    ranges = sum(one.lower < one.upper for one in merged.values())
    for what, count, most in (
        ("conditions", len(merged), MOST_CONDITIONS),
        ("ranges", ranges, MOST_RANGES),
    ):
        if count > most:
            raise InputError(f"There are {count:,} {what}, and the limit is {most}.")
    order = sorted(merged.values(), key=lambda c: (c.lower < c.upper, c.last, c.variable, -c.first))
    return _restrictions(order, reader)


class _Reader:
    """Turns each way of writing conditions into `Condition`s."""

    def __init__(self, past: pd.DataFrame, horizon: int) -> None:
        self.names, self.past, self.horizon = list(map(str, past.columns)), past, horizon
        self.calendar = Calendar.of(past.index) if len(past) else Calendar("1", None)

    def conditions(self, written: Written) -> Iterator[Condition]:
        if isinstance(written, str):
            yield from self._text(written)
        elif isinstance(written, Mapping | pd.DataFrame):
            for name, path in written.items():
                yield from self._path(self._position(name), path)
        elif isinstance(written, list | tuple) and all(isinstance(c, str) for c in written):
            for text in written:
                yield from self._text(text)
        elif written is not None:
            raise InputError(
                "conditions must map variables to values, like {'cpi': 0.5}, or be text, "
                f"{_EXAMPLE}."
            )

    def label(self, one: Condition) -> str:
        name = self.names[one.variable]
        if not one.aggregate:
            return f"{name}[{one.last}]"
        ends = (one.first, one.last) if one.first > 0 else map(self.date, (one.first, one.last))
        return f"{one.aggregate}({name}[{':'.join(map(str, ends))}])"

    def date(self, step: int) -> str:
        return self.calendar.label(len(self.past) - 1 + step)

    def _position(self, name: object) -> int:
        if str(name) not in self.names:
            raise unknown_name("variable", name, self.names)
        return self.names.index(str(name))

    def _path(self, variable: int, path: Any) -> Iterator[Condition]:
        """Read one number for all steps, a list from step 1, or values by step or by date."""
        if isinstance(path, pd.Series) and path.index.equals(pd.RangeIndex(len(path))):
            path = path.tolist()
        pairs: Iterable[tuple[Any, Any]]
        if isinstance(path, Mapping | pd.Series):
            pairs = path.items()
        elif isinstance(path, list | tuple) or np.ndim(path) > 0:
            pairs = enumerate(path, 1)
        else:
            pairs = ((step, path) for step in range(1, self.horizon + 1))
        for when, value in pairs:
            for step in range(self._step(when, 0), self._step(when, 1) + 1):
                if pd.isna(value) is not True:
                    what = f"The condition on {self.names[variable]} at step {step}"
                    number = require_number(what, value, -1e50, 1e50)
                    yield Condition(variable, step, step, number, number)

    def _text(self, text: str) -> Iterator[Condition]:
        quoted = f"the condition '{text[:80]}'"
        target, sides = self._relations(text)
        aggregate = None if self._is_cells(target) else _AGGREGATE.fullmatch(target)
        cells = aggregate[2].strip() if aggregate else target
        name, span = (cells, None) if cells in self.names else split_label(cells)
        if not (name and span != "" and sides and all(values for _, values in sides)):
            raise InputError(f"Cannot read {quoted}. Write one {_EXAMPLE}.")
        if name not in self.names and re.fullmatch(r".*\[.*\].+|\w+\(.*\)", target, re.S):
            raise InputError(
                f"Cannot read {quoted}. A condition is on one variable, or on its mean() or sum(), "
                f"{_EXAMPLE}."
            )
        variable = self._position(name)
        start, colon, end = (part.strip() for part in (span or ":").partition(":"))
        first = self._step(start or 1, 0, may_be_past=bool(aggregate))
        last = self._step((end or self.horizon) if colon else start, 1)
        if last < first:
            raise InputError(f"T{quoted[1:]} ends before it starts.")
        spans = [(first, last)] if aggregate else [(step, step) for step in range(first, last + 1)]
        for relation, values in sides:
            if len(values) not in (1, len(spans)):
                wanted = "one value" if len(spans) == 1 else f"one value, or {len(spans)}"
                raise InputError(
                    f"T{quoted[1:]} has {len(values)} values. Give {wanted}, with a point as the "
                    "decimal mark."
                )
            for steps, value in zip(spans, values * len(spans), strict=False):
                lower = -math.inf if relation == "<" else value
                upper = math.inf if relation == ">" else value
                one = Condition(variable, *steps, lower, upper)
                yield self._aggregated(one, aggregate[1].lower()) if aggregate else one

    def _is_cells(self, target: str) -> bool:
        return target in self.names or split_label(target)[0] in self.names

    def _relations(self, text: str) -> tuple[str, list[tuple[str, list[float]]]]:
        """Split text into its target and its one or two sides, each "<", "=" or ">" some values."""
        target, _, listed = text.rpartition("=")
        if target.strip() in self.names:  # A name may itself end in a relation.
            return target.strip(), [("=", _numbers(listed))]
        if not (parts := _RELATION.fullmatch(text)):
            return "", []
        target, sides = parts[1].strip(), [(_direction(parts[2]), _numbers(parts[3]))]
        before = None if self._is_cells(target) else _FIRST_LIMIT.fullmatch(target)
        if before and _numbers(before[1]):
            reverse = ">" if _direction(before[2]) == "<" else "<"
            return before[3].strip(), [(reverse, _numbers(before[1])), *sides]
        return target, sides

    def _aggregated(self, one: Condition, aggregate: str) -> Condition:
        if one.first == one.last:
            return one
        seen = self.past.iloc[len(self.past) - 1 + one.first :, one.variable]
        one = one._replace(aggregate=aggregate)
        if seen.isna().any():
            raise InputError(
                f"{self.label(one)} needs the value of {seen.index[seen.isna()][0]}, which is "
                "missing. Start the condition after it."
            )
        count = one.last - one.first + 1 if aggregate == "mean" else 1
        return one._replace(observed=float(seen.sum()) / count)

    def _step(self, when: Any, side: int, may_be_past: bool = False) -> int:
        """Give the first (`side` 0) or last step of `when`; a year or quarter may have several."""
        undated = self.calendar.frequency is None
        is_step = _STEP.fullmatch(str(when)) or (isinstance(when, numbers.Integral) and undated)
        step = int(when) if is_step else self.calendar.span(when)[side] - len(self.past) + 1
        if not (1 - len(self.past) if may_be_past and not is_step else 1) <= step <= self.horizon:
            raise InputError(
                f"A condition at {'step ' if is_step else ''}{when} reaches outside the forecast, "
                f"which runs from step 1 ({self.date(1)}) to step {self.horizon} "
                f"({self.date(self.horizon)}). Change it or the horizon."
            )
        return step


def _direction(relation: str) -> str:
    return {"≤": "<", "≥": ">"}.get(relation, relation[0])


def _numbers(listed: str) -> list[float]:
    try:
        values = [float(item) for item in listed.replace("−", "-").split(",")]
    except ValueError:
        return []
    return values if all(abs(value) < 1e50 for value in values) else []


def _demand(one: Condition) -> str:
    if one.lower == one.upper:
        return f"{one.lower:g}"
    if math.isinf(one.lower) or math.isinf(one.upper):
        return f"at most {one.upper:g}" if math.isinf(one.lower) else f"at least {one.lower:g}"
    return f"between {one.lower:g} and {one.upper:g}"


def _descriptions(conditions: Sequence[Condition], reader: _Reader) -> Iterator[str]:
    """Put means, sums and ranges in words; the same range in successive steps is said once."""
    runs: list[Condition] = []
    for one in sorted(c for c in conditions if c.aggregate or c.lower < c.upper):
        same = runs and not one.aggregate and runs[-1][3:] == one[3:]
        if same and (runs[-1].variable, runs[-1].last + 1) == (one.variable, one.first):
            one = one._replace(first=runs.pop().first)
        runs.append(one)
    for one in runs:
        first, last, name = (
            reader.date(one.first),
            reader.date(one.last),
            reader.names[one.variable],
        )
        what = f"the {one.aggregate} of {name}" if one.aggregate else name
        when = f"in {first}" if first == last else f"from {first} to {last}"
        seen = f" ({counted(1 - one.first, 'period')} of it observed)" if one.first < 1 else ""
        yield f"{what} {'at ' * (one.lower == one.upper)}{_demand(one)} {when}{seen}"


def _restrictions(conditions: Sequence[Condition], reader: _Reader) -> Restrictions:
    """Choose independent targets, equalities first, and state every range in terms of them."""
    horizon = reader.horizon
    targets: list[Condition] = []
    rows = np.zeros((len(conditions), len(conditions)))
    points = np.full((horizon, len(reader.names)), np.nan)
    for row, one in zip(rows, conditions, strict=True):
        own = [r for r, target in enumerate(targets) if target.variable == one.variable]
        basis = np.reshape([targets[r].weights(horizon) for r in own], (-1, horizon)).T
        if any(c.aggregate for c in (one, *(targets[r] for r in own))):
            row[own] = np.linalg.lstsq(basis, one.weights(horizon))[0].round(12)
        if np.abs(basis @ row[own] - one.weights(horizon)).max() > _ROUNDING:
            row[:] = np.arange(len(row)) == len(targets)
            targets.append(one)
        if one.lower == one.upper and not one.aggregate:
            points[one.last - 1, one.variable] = one.lower

    rows = rows[:, : len(targets)]
    values = np.array([one.lower - one.observed for one in targets if one.lower == one.upper])
    lower = np.array([one.lower - one.observed for one in conditions])
    upper = np.array([one.upper - one.observed for one in conditions])
    ranged = rows[:, len(values) :].any(axis=1)
    implied = rows[:, : len(values)] @ values
    slack = _ROUNDING * (np.abs(rows[:, : len(values)]) @ np.abs(values))
    for index in np.flatnonzero(~ranged & ((implied < lower - slack) | (implied > upper + slack))):
        one = conditions[int(index)]
        raise InputError(
            f"The conditions contradict each other: {reader.label(one)} must be {_demand(one)}, "
            f"and the others make it {implied[index] + one.observed:g}. Drop one."
        )
    return Restrictions(
        conditions=tuple(conditions),
        descriptions=tuple(_descriptions(conditions, reader)),
        points=points,
        targets=tuple(targets),
        labels=tuple(map(reader.label, targets)),
        variables=np.array([one.variable for one in targets], int),
        weights=np.reshape([one.weights(horizon) for one in targets], (-1, horizon)),
        values=values,
        limits=rows[ranged],
        lower=lower[ranged],
        upper=upper[ranged],
    )
