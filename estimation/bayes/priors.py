"""Priors, written as text such as ``"beta(2, 2)"``, and held as arrays.

Dynare's shapes, such as ``"beta_pdf(0.5, 0.2)"``, take a mean and a standard deviation instead:
see `estimation.bayes.prior_shapes`. Every family's log density is a weighted sum of the same
few functions of the parameter, so changing a prior changes numbers and compiles nothing.
"""

import functools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from estimation.bayes.prior_shapes import ARGUMENTS, Law, from_moments
from estimation.caller import option
from estimation.errors import InputError, require_number, unknown_name
from estimation.parameters import Space


class Prior(NamedTuple):
    """A log density, up to a constant, and its support; numbers, or one for each element.

    The first six fields weigh functions of u = (x - shift) / width, and a `power` other than
    zero adds the term -u^power.
    """

    linear: Any = 0.0
    square: Any = 0.0
    log: Any = 0.0
    log_square: Any = 0.0
    log_complement: Any = 0.0
    reciprocal: Any = 0.0
    lower: Any = -math.inf
    upper: Any = math.inf
    power: Any = 0.0
    shift: Any = 0.0
    width: Any = 1.0

    def log_density(self, x: Any, xp: Any = np) -> Any:
        """Evaluate at points inside the support, with NumPy or JAX's NumPy as `xp`."""
        u = (x - self.shift) / self.width
        # A function without weight may be undefined at u, and must not spoil the gradient.
        log = xp.log(xp.where((self.log != 0) | (self.log_square != 0) | (self.power != 0), u, 1.0))
        return (
            (self.linear + self.square * u) * u
            + (self.log + self.log_square * log) * log
            + self.log_complement * xp.log1p(-xp.where(self.log_complement != 0, u, 0.0))
            + self.reciprocal / xp.where(self.reciprocal != 0, u, 1.0)
            - xp.where(self.power != 0, xp.exp(self.power * log), 0.0)
        )


def _lognormal(median: float, sd: float) -> Prior:
    return Prior(log=math.log(median) / sd**2 - 1, log_square=-0.5 / sd**2, lower=0.0)


_FAMILIES: dict[str, tuple[tuple[str, str], Callable[[float, float], Prior]]] = {
    "beta": (("a", "b"), lambda a, b: Prior(log=a - 1, log_complement=b - 1, lower=0.0, upper=1.0)),
    "gamma": (("shape", "scale"), lambda k, scale: Prior(log=k - 1, linear=-1 / scale, lower=0.0)),
    "inverse_gamma": (
        ("shape", "scale"),
        lambda k, scale: Prior(log=-k - 1, reciprocal=-scale, lower=0.0),
    ),
    "lognormal": (("median", "sd_of_log"), _lognormal),
    "normal": (("mean", "sd"), lambda mean, sd: Prior(linear=mean / sd**2, square=-0.5 / sd**2)),
    "uniform": (("lower", "upper"), lambda lower, upper: Prior(lower=lower, upper=upper)),
}
_LAWS: dict[str, Callable[[float, float], Law]] = {
    "beta": lambda a, b: Law("beta", (a, b), 0, 1),
    "gamma": lambda k, scale: Law("gamma", (k,), 0, scale),
    "inverse_gamma": lambda k, scale: Law("invgamma", (k,), 0, scale),
    "lognormal": lambda median, sd: Law("lognorm", (sd,), 0, median),
    "normal": lambda mean, sd: Law("norm", (), mean, sd),
    "uniform": lambda lower, upper: Law("uniform", (), lower, upper - lower),
}
FLAT = "flat"
_ANY_SIGN = ("mean", "lower", "upper")


def _in_dynares_shape(law: Law) -> Prior:
    placed = Prior(shift=law.loc, width=law.scale)
    if law.name == "norm":
        return placed._replace(square=-0.5)
    a, b = law.shapes or (1.0, 1.0)  # A uniform is a beta too.
    if law.name == "gengamma":
        return placed._replace(log=a * b - 1, power=b, lower=law.loc)
    return placed._replace(
        log=a - 1, log_complement=b - 1, lower=law.loc, upper=law.loc + law.scale
    )


def _read(text: object, label: str) -> tuple[str, Prior, Law]:
    match = isinstance(text, str) and re.fullmatch(r"\s*([\w-]+)\s*\((.*)\)\s*", text[:200])
    if not match:
        raise InputError(
            f"The prior of {label} must be text like 'beta(2, 2)', not {repr(text)[:60]}. "
            f"To fix a parameter, use {option('fixed', flag='set')}."
        )
    family = match[1].lower().replace("-", "_")
    if family not in _FAMILIES and family not in ARGUMENTS:
        raise unknown_name("family of priors", match[1], [*_FAMILIES, *ARGUMENTS])
    names = ARGUMENTS[family] if family in ARGUMENTS else _FAMILIES[family][0]
    try:
        numbers = [float(number) for number in match[2].split(",")]
    except ValueError:
        numbers = []
    if not 2 <= len(numbers) <= len(names):
        raise InputError(
            f"The prior of {label} takes two numbers{' or more' * (len(names) > 2)}, "
            f"{family}({', '.join(names)}), not '{match[0].strip()}'."
        )
    spelled = f"{family}({', '.join(f'{number:.12g}' for number in numbers)})"
    if family in ARGUMENTS:
        try:
            law = from_moments(family, *numbers)
        except (ValueError, ArithmeticError) as error:
            raise InputError(f"The prior of {label} cannot be {spelled}: {error}.") from None
        return spelled, _in_dynares_shape(law), law
    for name, number in zip(names, numbers, strict=True):
        least = -1e12 if name in _ANY_SIGN else 1e-12
        require_number(f"In the prior of {label}, {name}", number, least, 1e12, "[]")
    if family == "uniform" and numbers[0] >= numbers[1]:
        raise InputError(f"The prior of {label} needs its lower end first, not '{match[0]}'.")
    return spelled, _FAMILIES[family][1](*numbers), _LAWS[family](*numbers)


def parse_prior(text: object, label: str) -> tuple[str, Prior]:
    """Read the prior of `label`, and give it in its usual spelling too."""
    if isinstance(text, str) and text.strip().lower() == FLAT:
        return FLAT, Prior()
    return _read(text, label)[:2]


@functools.lru_cache(maxsize=1024)
def distribution(text: str) -> Any:
    """Give a prior other than the flat one as a frozen distribution of `scipy.stats`."""
    from scipy import stats

    law = _read(text, "a parameter")[2]
    return getattr(stats, law.name)(*law.shapes, loc=law.loc, scale=law.scale)


def log_constant(text: str) -> float:
    """Give what to add to the prior's `log_density` for it to integrate to one."""
    if text == FLAT:
        return 0.0
    law, prior = distribution(text), parse_prior(text, "a parameter")[1]
    # The median of a very lopsided prior may round to the end of its support.
    inside = law.mean() if np.isfinite(law.mean()) else law.median()
    return float(law.logpdf(inside) - prior.log_density(inside))


def choose_priors(space: Space, changes: Mapping[str, str] | None) -> dict[str, str]:
    """Give each free element its prior: the one given for it or its parameter, or as declared."""
    if not isinstance(changes, Mapping | None):
        raise InputError("priors must be a dictionary, such as {'name': 'beta(2, 2)'}.")
    given = dict(changes or {})
    chosen: dict[str, str] = {}
    known: dict[str, None] = {}
    for parameter in space.parameters:
        for index, label in enumerate(parameter.labels):
            if index in parameter.free:
                text = given.get(label, given.get(parameter.name, parameter.prior))
                chosen[label] = parse_prior(text, label)[0]
                known |= {parameter.name: None, label: None}
    if not chosen:
        raise InputError("Every parameter is fixed, so there is nothing to sample.")
    for name, text in given.items():
        if name not in known:
            if name in space.labels or name in dict(space.shapes):
                raise InputError(f"{name} is not estimated here, so it takes no prior.")
            raise unknown_name("parameter", name, known)
        parse_prior(text, name)
    return chosen


def as_arrays(space: Space, chosen: Mapping[str, str]) -> Prior:
    """Stack the priors of the free elements, and check that they leave each some room."""
    rows: list[Prior] = []
    for parameter in space.parameters:
        floor, above = parameter.lower, []
        for index, label in reversed(list(enumerate(parameter.labels))):
            if index in parameter.fixed:
                floor = max(floor, parameter.fixed[index]) if parameter.descending else floor
                continue
            if index not in parameter.free:
                continue
            prior = parse_prior(chosen[label], label)[1]
            higher = [v for i, v in parameter.fixed.items() if parameter.descending and i < index]
            lower, top = max(floor, prior.lower), min([parameter.upper, *higher])
            if lower >= min(top, prior.upper):
                raise InputError(
                    f"The prior {chosen[label]} leaves {label} no room: it must lie between "
                    f"{floor:g} and {top:g}."
                )
            # An ordered element lies above all that follow it.
            floor = lower if parameter.descending else floor
            above.append(prior._replace(lower=lower))
        rows += reversed(above)
    return Prior(*np.array(rows, dtype=float).T)
