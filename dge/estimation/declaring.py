"""Work out what is estimated, from a Dynare file's blocks and from the caller's changes.

Until `started` has run, an unknown without a starting value has NaN for one.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

from dge.estimation.declared import Declared, Row
from dge.estimation.specification import Specification, Unknown, join_name, split_name
from estimation.bayes.prior_shapes import ARGUMENTS
from estimation.bayes.priors import distribution, parse_prior
from estimation.caller import option
from estimation.errors import InputError, require_number, unknown_name

MOST_UNKNOWNS = 300

Unknowns = dict[str, Unknown]


def usual_name(name: object, known: Mapping[str, Any]) -> str:
    """Spell a name as Dynare does, with a correlation's pair in the order of any `known` one."""
    kind, names = split_name(str(name))
    turned = join_name(kind, names[::-1])
    return turned if turned in known else join_name(kind, names)


def by_name(what: str, given: Any, known: Mapping[str, Any]) -> dict[str, Any]:
    """Check that `given` is a mapping, and respell its keys."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{what} must be a dictionary, with a parameter's name for each key.")
    found: dict[str, Any] = {}
    for written, value in (given or {}).items():
        if (name := usual_name(written, {**known, **found})) in found:
            raise InputError(f"{what} gives {name} twice.")
        found[name] = value
    return found


def _numbers(fields: Sequence[Any], count: int) -> list[float | None]:
    if len(fields) > count or any(isinstance(field, str) for field in fields):
        raise InputError(
            "this should read NAME, START, LOWER, UPPER, SHAPE, MEAN, SD, where the start, the "
            "bounds or the prior may be left out."
        )
    padded = [*fields, *[None] * (count - len(fields))]
    return [None if field is None or math.isnan(field) else float(field) for field in padded]


def _finite(end: float | None) -> float | None:
    return None if end is None or math.isinf(end) else end


def _prior(name: str, shape: str, fields: Sequence[Any]) -> str:
    if shape not in ARGUMENTS:
        raise unknown_name("shape of prior", shape, ARGUMENTS)
    mean, sd, lower, upper, _ = _numbers(fields, 5)  # The last scales Metropolis's steps.
    if shape == "uniform_pdf" and None not in (lower, upper):
        if (mean, sd) != (None, None):
            raise InputError(f"give {name}'s uniform prior its ends, or its mean and sd, not both.")
        return parse_prior(f"uniform({lower!r}, {upper!r})", name)[0]
    if mean is None or sd is None:
        raise InputError(f"the prior of {name} needs a mean and a standard deviation.")
    numbers = [mean, sd]
    if (lower, upper) != (None, None):
        numbers += [lower or 0.0, 1.0 if upper is None else upper]
    return parse_prior(f"{shape}({', '.join(map(repr, numbers[: len(ARGUMENTS[shape])]))})", name)[
        0
    ]


def _add_row(unknowns: Unknowns, name: str, fields: Sequence[Any]) -> None:
    if name in unknowns:
        raise InputError(f"{name} is estimated twice. Keep one of the lines.")
    at = next((i for i, field in enumerate(fields) if isinstance(field, str)), len(fields))
    start, lower, upper = _numbers(fields[:at], 3)
    unknowns[name] = Unknown(
        name=name,
        start=math.nan if start is None else start,
        lower=_finite(lower),
        upper=_finite(upper),
        prior=_prior(name, fields[at].lower(), fields[at + 1 :]) if fields[at:] else None,
    )


def _add_start(unknowns: Unknowns, name: str, fields: Sequence[Any]) -> None:
    (start,) = _numbers(fields, 1)
    if name in unknowns and start is not None:  # Dynare too passes over the others.
        unknowns[name] = dataclasses.replace(unknowns[name], start=start)


def _add_bounds(unknowns: Unknowns, name: str, fields: Sequence[Any]) -> None:
    if name not in unknowns:
        raise InputError(f"{name} has bounds, but is not in estimated_params. Add it there.")
    lower, upper = map(_finite, _numbers(fields, 2))
    unknowns[name] = dataclasses.replace(unknowns[name], lower=lower, upper=upper)


def from_rows(declared: Declared) -> Unknowns:
    """Read ``estimated_params``, with its ``_init`` and ``_bounds``."""
    unknowns: Unknowns = {}
    blocks: list[tuple[Sequence[Row], Any]] = [
        (declared.rows, _add_row),
        (declared.starts, _add_start),
        (declared.bounds, _add_bounds),
    ]
    for rows, add in blocks:
        for row in rows:
            try:
                add(unknowns, usual_name(row.name, unknowns), row.fields)
            except InputError as error:
                raise InputError(f"{row.where or row.name}: {error}") from None
    return unknowns


def changed(
    unknowns: Unknowns, priors: Any, start: Any, fixed: Any
) -> tuple[Unknowns, dict[str, float]]:
    """Apply the caller's changes; also give the fixed values of what was not to be estimated."""
    unknowns, settings = dict(unknowns), {}
    priors = by_name("priors", priors, unknowns)
    for name, text in priors.items():
        old = unknowns.get(name, Unknown(name=name, start=math.nan))
        unknowns[name] = dataclasses.replace(old, prior=parse_prior(text, name)[0])
    for name, value in by_name("start", start, unknowns).items():
        if name not in unknowns:
            raise unknown_name("estimated parameter", name, unknowns)
        value = require_number(f"The start of {name}", value)
        unknowns[name] = dataclasses.replace(unknowns[name], start=value)
    for name, value in by_name("fixed", fixed, unknowns).items():
        if name in priors:
            raise InputError(f"{name} is given both a value and a prior. Keep one of them.")
        held = Unknown(name=name, start=require_number(name, value), fixed=True)
        require_number(name, value, *held.limits(0), "[]")
        if name in unknowns:
            unknowns[name] = held
        else:
            settings[name] = held.start
    if len(unknowns) > MOST_UNKNOWNS:
        raise InputError(
            f"{len(unknowns):,} parameters are too many: the limit is {MOST_UNKNOWNS}."
        )
    return unknowns, settings


def started(unknown: Unknown, calibrated: float, tail: float) -> Unknown:
    """Fill in a missing start: the `calibrated` value if it is allowed, or else a central one."""
    name, start, (lower, upper) = unknown.name, unknown.start, unknown.limits(tail)
    limits = f"its bounds and its prior, {unknown.prior}" if unknown.has_density else "its bounds"
    if not lower < upper:
        raise InputError(f"{name} has no room within {limits}. Widen the bounds.")
    if math.isnan(start):
        centre = (lower + upper) / 2
        if unknown.has_density:
            law = distribution(unknown.prior)
            centre = (
                law.mean()
                if lower < law.mean() < upper
                else law.ppf(law.cdf([lower, upper]).mean())
            )
        # A standard deviation of zero is only a shock or an error that the model leaves out.
        usable = lower <= calibrated <= upper and (calibrated or split_name(name)[0] != "stderr")
        start = float(calibrated) if usable else float(f"{centre:.12g}")
    if not math.isfinite(start):
        raise InputError(f"{name} needs a starting value. Give one, with {_start_advice(name)}.")
    if not lower <= start <= upper:
        raise InputError(
            f"{name} starts at {start:g}, outside the range of {lower:.4g} to {upper:.4g} that is "
            f"set by {limits}. Change the "
            f"start, in the file or with {_start_advice(name)}, or widen that range."
        )
    return dataclasses.replace(unknown, start=start)


def _start_advice(name: str) -> str:
    flag = option("start")
    return f"{flag} '{name}=VALUE'" if flag.startswith("-") else f'{flag}{{"{name}": VALUE}}'


def with_priors(specification: Specification, priors: Mapping[str, str] | None) -> Specification:
    """Change the priors of what a fit has estimated, and check that each parameter has one."""
    free = {unknown.name: unknown for unknown in specification.free}
    for name, text in by_name("priors", priors, free).items():
        if name not in free:
            raise unknown_name("estimated parameter", name, free)
        anew = dataclasses.replace(free[name], prior=parse_prior(text, name)[0], start=math.nan)
        free[name] = started(anew, free[name].start, specification.prior_tail)
    if missing := [name for name, unknown in free.items() if not unknown.prior]:
        raise InputError(
            f"A posterior needs a prior for every parameter, and there is none for "
            f"{', '.join(missing)}. Give it in the file, or with {option('priors', flag='prior')}; "
            "'flat' will do between finite bounds."
        )
    unknowns = tuple(free.get(unknown.name, unknown) for unknown in specification.unknowns)
    return dataclasses.replace(specification, unknowns=unknowns)
