"""The inputs of the kernels: parameters, settings and a sample, each a JAX pytree."""

import dataclasses
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

import estimation.runtime.jit  # noqa: F401

LEARNING_RULES = ("constant", "weighted", "by-state")
# Samples are padded to a multiple of this, so that similar lengths share compiled code.
BLOCK = 16


class Params(NamedTuple):
    """Parameters of a model with M mean states and V volatility states."""

    lam: Array  # response of money demand to expected inflation
    gain: Array  # learning gain: a scalar, or (M,) under a state-dependent rule
    deficit: Array  # (M,) median monetised deficit, highest first
    sigma_d: Array  # (V,) standard deviation of the log deficit, highest first
    sigma_pi: Array  # standard deviation of log inflation in a cosmetic reform
    stay_m: Array  # (M,) probability that the mean state stays
    stay_v: Array  # (V,) probability that the volatility state stays


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """What is chosen, not estimated.

    Attributes
    ----------
    learning : {"constant", "weighted", "by-state"}
        The learning rule: the paper's (7), (8) or (9).
    reset_beliefs : bool
        Whether a cosmetic reform also resets beliefs (definition IV.7).
    theta : float
        Share of last month's money that the government's budget carries over.
    delta : float
        Gross monthly inflation is bounded by ``1 / delta``.
    edge : float
        Width over which the lower edge of the density is blurred; 0 is the paper's formula.
    """

    learning: str = dataclasses.field(default="constant", metadata={"static": True})
    reset_beliefs: bool = False
    theta: float = 0.99
    delta: float = 0.01
    edge: float = 1e-3


class Sample(NamedTuple):
    """Gross inflation pi_0..pi_T, and which of the months 1..T count."""

    gross: Array | np.ndarray  # (T + 1,)
    observed: Array | np.ndarray  # (T,) false in the padding


def padded_sample(gross: np.ndarray, room_for: int = 0, block: int = BLOCK) -> Sample:
    """Pad a series, to hold at least `room_for` values, with months that do not count."""
    months = len(gross) - 1
    length = -(-max(months, room_for - 1) // block) * block
    return Sample(np.append(gross, np.ones(length - months)), np.arange(length) < months)
