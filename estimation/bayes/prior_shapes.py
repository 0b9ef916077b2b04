"""Dynare's shapes of priors, which are given by their mean and standard deviation.

A third number moves the lower end of the support from zero, and a fourth moves a beta's upper
end from one. The gamma, both inverse gammas and the Weibull are generalised gammas: with
u = (x - lower) / scale, the density is proportional to ``u^(a c - 1) exp(-u^c)``.

    gamma_pdf        c = 1
    inv_gamma_pdf    c = -2    a standard deviation whose square is inverse gamma (type 1)
    inv_gamma2_pdf   c = -1    the usual inverse gamma, for a variance
    weibull_pdf      a = 1
"""

import math
from collections.abc import Callable
from typing import NamedTuple

ARGUMENTS = {
    "beta_pdf": ("mean", "sd", "lower", "upper"),
    "gamma_pdf": ("mean", "sd", "lower"),
    "inv_gamma_pdf": ("mean", "sd", "lower"),
    "inv_gamma1_pdf": ("mean", "sd", "lower"),
    "inv_gamma2_pdf": ("mean", "sd", "lower"),
    "normal_pdf": ("mean", "sd"),
    "uniform_pdf": ("mean", "sd"),
    "weibull_pdf": ("mean", "sd", "lower"),
}


class Law(NamedTuple):
    """A distribution, by the name and the arguments that it has in `scipy.stats`."""

    name: str
    shapes: tuple[float, ...]
    loc: float
    scale: float


def from_moments(shape: str, mean: float, sd: float, lower: float = 0, upper: float = 1) -> Law:
    """Find the distribution of this shape, or raise `ValueError` with the reason for none."""
    if not (math.isfinite(mean + lower + upper) and sd > 0):
        raise ValueError("its numbers must be finite, and its standard deviation above zero")
    if math.isinf(sd) and not shape.startswith("inv_gamma"):
        raise ValueError("only an inverse gamma may have an infinite standard deviation")
    if shape == "normal_pdf":
        return Law("norm", (), mean, sd)
    if shape == "uniform_pdf":
        return Law("uniform", (), mean - math.sqrt(3) * sd, math.sqrt(12) * sd)
    if mean <= lower:
        raise ValueError(f"its mean must be above its lower end, {lower:g}")
    if shape == "beta_pdf":
        if mean >= upper:
            raise ValueError(f"its mean must be below its upper end, {upper:g}")
        share, widest = (mean - lower) / (upper - lower), math.sqrt((mean - lower) * (upper - mean))
        if sd >= widest:
            raise ValueError(f"with this mean, its standard deviation must be under {widest:.4g}")
        total = (widest / sd) ** 2 - 1
        return Law("beta", (share * total, (1 - share) * total), lower, upper - lower)
    a, c = _generalised_gamma(shape, sd / (mean - lower))
    return Law("gengamma", (a, c), lower, (mean - lower) * math.exp(-_log_moment(a, 1 / c)))


def _log_moment(a: float, order: float) -> float:
    """The log of ``E[g^order]``, for g gamma with shape `a`."""
    from scipy.special import poch

    moment = poch(a, order)  # It keeps its digits where a is large, unlike two log gammas.
    return math.log(moment) if 0 < moment < math.inf else math.lgamma(a + order) - math.lgamma(a)


def _generalised_gamma(shape: str, spread: float) -> tuple[float, float]:
    """Give the a and c at which the standard deviation is `spread` times the mean."""
    if spread < 1e-4:
        raise ValueError("it is so tight that the parameter should be fixed instead")
    if shape == "gamma_pdf":
        return spread**-2, 1.0
    if shape == "inv_gamma2_pdf":
        return 2 + spread**-2, -1.0
    ratio = math.log1p(spread**2)  # of the second moment to the squared mean
    if shape == "weibull_pdf":
        return 1.0, 1 / _root(lambda k: _log_moment(1, 2 * k) - 2 * _log_moment(1, k) - ratio, 200)
    if spread > 1e6:
        return 1.0, -2.0
    return 1 + _root(lambda b: -math.log(b) - 2 * _log_moment(1 + b, -0.5) - ratio, 1e9), -2.0


def _root(function: Callable[[float], float], largest: float) -> float:
    from scipy.optimize import brentq

    return math.exp(brentq(lambda u: function(math.exp(u)), -35, math.log(largest), xtol=1e-14))
