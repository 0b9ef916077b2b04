"""How unusual a scenario is, judged by the same draws that make the bands.

The conditions are added, as one more draw, to N free draws of the same m quantities. Each becomes
a normal score z, and ``Q = z' mean(z z')^-1 z``. The p-value is the share of the N + 1 whose Q is
at least the conditions'. One condition on the edge of the 90% band so gets 0.10.
"""

import numpy as np
from scipy.special import ndtri

DRAWS_PER_CONDITION = 2  # With fewer, every draw is about as far out as any other.

_TAIL = 0.01
_LARGEST_SCORE = 1e7  # One explosive draw must not make the others vanish in rounding.


def p_value(draws: np.ndarray, values: np.ndarray, inflation: float = 1.0) -> float:
    """Set (m,) `values` among (N, m) `draws`, after multiplying their Q by `inflation`."""
    pooled = np.vstack([draws, values])
    ranks = pooled.argsort(axis=0, kind="stable").argsort(axis=0)
    scores = ndtri((ranks + 0.5) / len(pooled))
    # Ranks cannot tell the far tail from the near one, so the scale goes on in a straight line.
    low, median, high = np.quantile(pooled, [_TAIL, 0.5, 1 - _TAIL], axis=0)
    reach = np.where(pooled < median, median - low, high - median)
    beyond = np.clip(-ndtri(_TAIL) * (pooled - median) / reach, -_LARGEST_SCORE, _LARGEST_SCORE)
    scores = np.where((pooled < low) | (pooled > high), beyond, scores)
    distances = (np.linalg.qr(scores)[0] ** 2).sum(axis=1)
    return float(1 + (distances[:-1] >= inflation * distances[-1]).sum()) / len(pooled)
