"""Logarithm, exponential and normal tail, written so that a CPU vectorises them.

XLA's double-precision `log` and `erfc` run one element at a time on a CPU, and would be
most of the cost of a likelihood. These are polynomials, accurate to about 1e-13.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import estimation.runtime.jit  # noqa: F401
from estimation.runtime.tricks import is_on

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)
NORMAL_PEAK = math.exp(-LOG_SQRT_2PI)

_OWN = is_on("vector_math")
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
# Added to a small whole number, this leaves it in the last bits of the float.
_INTEGER_SHIFT = 2.0**_MANTISSA_BITS
# log 2 in two parts; the first has trailing zeros, so its multiples are exact.
_LOG2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LOG2_LOW = 1.9082149292705877e-10
_TAIL_CENTRE = 5.0


def _bits(number: float) -> np.uint64:
    return np.float64(number).view(np.uint64)


def add_up(terms: Array, axis: int = 0) -> Array:
    """Sum a short axis slice by slice, which leaves the long last axis on vector instructions."""
    return functools.reduce(
        lax.add, (lax.index_in_dim(terms, i, axis, False) for i in range(terms.shape[axis]))
    )


def _horner(coefficients: Sequence[float], x: Array) -> Array:
    """Evaluate a polynomial, given its coefficients from the constant term up."""
    total = x * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = lax.add(lax.mul(total, x), x.dtype.type(coefficient))
    return total


def _even_and_odd(coefficients: Sequence[float], x: Array) -> tuple[Array, Array]:
    """The two halves of a polynomial, which a processor can work on at once."""
    square = x * x
    return _horner(coefficients[::2], square), x * _horner(coefficients[1::2], square)


def _scaled_tail(x: float) -> float:
    """Pr(Z > x) exp(x^2 / 2), for x >= 0."""
    if x < 3:
        return 0.5 * math.erfc(x / math.sqrt(2)) * math.exp(x * x / 2)
    fraction = x
    for k in range(120, 0, -1):  # Laplace's continued fraction for the Mills ratio
        fraction = x + k / fraction
    return 1 / (fraction * math.sqrt(2 * math.pi))


def _fit_tail_polynomial(degree: int) -> list[float]:
    """Interpolate (x + c) * scaled tail in t = (x - c) / (x + c), which maps x >= 0 to [-1, 1)."""

    def target(nodes: Any) -> Any:
        points = _TAIL_CENTRE * (1 + nodes) / (1 - nodes)
        return np.array([(x + _TAIL_CENTRE) * _scaled_tail(x) for x in points])

    chebyshev = np.polynomial.chebyshev
    return [float(c) for c in chebyshev.cheb2poly(chebyshev.chebinterpolate(target, degree))]


_TAIL_SERIES = {"float64": _fit_tail_polynomial(19), "float32": _fit_tail_polynomial(9)}
_ATANH_SERIES = [2 / (2 * k + 1) for k in range(10)]
_EXP_PADE = [math.comb(5, k) / math.perm(10, k) for k in range(6)]

# Each function below ends in a division. XLA stores the result of one, whereas it would
# recompute a polynomial inside every expression that uses it.


@jax.jit
def _log(x: Array) -> Array:
    # x = mantissa * 2^exponent, with the mantissa between sqrt(1/2) and sqrt(2).
    bits = lax.bitcast_convert_type(x, jnp.uint64) + (_bits(1) - _bits(math.sqrt(0.5)))
    shifted = lax.bitcast_convert_type(bits >> _MANTISSA_BITS | _bits(_INTEGER_SHIFT), jnp.float64)
    exponent = shifted - (_INTEGER_SHIFT + _EXPONENT_BIAS)
    fraction = bits & np.uint64(2**_MANTISSA_BITS - 1)
    mantissa = lax.bitcast_convert_type(fraction + _bits(math.sqrt(0.5)), jnp.float64)
    even, odd = _even_and_odd(_ATANH_SERIES, ((mantissa - 1) / (mantissa + 1)) ** 2)
    scaled = exponent * math.log(2) * (mantissa + 1) + (mantissa - 1) * (even + odd)
    at_the_ends = jnp.where(x == 0, -jnp.inf, jnp.where(x > 0, x, jnp.nan))
    return jnp.where((x > 0) & (x < jnp.inf), scaled, at_the_ends) / (mantissa + 1)


@jax.jit
def _exp(x: Array) -> Array:
    # Clipping leaves the exponent's bits all zero (0.0) or all one (infinity) at the ends.
    x = jnp.where(x < -709.0, -709.0, jnp.where(x > 709.7, 709.7, x))
    doublings = jnp.floor(x / math.log(2) + 0.5)
    even, odd = _even_and_odd(_EXP_PADE, x - doublings * _LOG2_HIGH - doublings * _LOG2_LOW)
    biased = lax.bitcast_convert_type(doublings + (_INTEGER_SHIFT + _EXPONENT_BIAS), jnp.uint64)
    power_of_two = lax.bitcast_convert_type(biased << _MANTISSA_BITS, jnp.float64)
    return power_of_two * (even + odd) / (even - odd)


@jax.jit
def tail_times(x: Array, factor: Array | float, bell: Array) -> Array:
    """Pr(Z > x) times `factor`, given ``bell = factor * exp(-x^2 / 2)``.

    Only `bell` is used where x is positive, so `factor` may have overflowed there.
    """
    width = jnp.abs(x) + _TAIL_CENTRE
    even, odd = _even_and_odd(_TAIL_SERIES[x.dtype.name], 1 - 2 * _TAIL_CENTRE / width)
    scaled = bell * (even + odd)
    return jnp.where(x < 0, factor * width - scaled, scaled) / width


@jax.custom_jvp
def log(x: Array) -> Array:
    """Natural logarithm of a float64 array."""
    return _log(x) if _OWN else jnp.log(x)


@log.defjvp
def _log_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return log(primals[0]), tangents[0] / primals[0]


@jax.custom_jvp
def exp(x: Array) -> Array:
    """Exponential of a float64 array; 0 below about -708.4 and infinite above 709.4."""
    return _exp(x) if _OWN else jnp.exp(x)


@exp.defjvp
def _exp_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    value = exp(primals[0])
    return value, value * tangents[0]


@jax.custom_jvp
def normal_tail(x: Array) -> Array:
    """Pr(Z > x) for a standard normal Z and finite x, to full relative accuracy in the tail."""
    return tail_times(x, 1.0, exp(-0.5 * x * x)) if _OWN else lax.erfc(x / math.sqrt(2)) / 2


@normal_tail.defjvp
def _normal_tail_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (x,), (change,) = primals, tangents
    return normal_tail(x), -NORMAL_PEAK * exp(-0.5 * x * x) * change


@jax.jit
def _mills_terms(x: Array) -> tuple[Array, Array]:
    """Log Pr(Z > x), and the hazard: the density at x over that probability."""
    scaled = tail_times(jnp.abs(x), 1.0, jnp.ones_like(x))
    bell = jnp.exp(-0.5 * x * x)
    log_tail = jnp.where(x < 0, jnp.log1p(-scaled * bell), jnp.log(scaled) - 0.5 * x * x)
    return log_tail, NORMAL_PEAK * jnp.where(x < 0, bell / (1 - scaled * bell), 1 / scaled)


@jax.custom_jvp
def _hazard(x: Array) -> Array:
    return _mills_terms(x)[1]


@_hazard.defjvp
def _hazard_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    hazard = _hazard(primals[0])
    return hazard, hazard * (hazard - primals[0]) * tangents[0]


@jax.custom_jvp
def log_normal_tail(x: Array) -> Array:
    """The log of `normal_tail`, finite however large x is."""
    return _mills_terms(x)[0]


@log_normal_tail.defjvp
def _log_normal_tail_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return log_normal_tail(primals[0]), -_hazard(primals[0]) * tangents[0]
