"""Which parameters the data say nothing about, judged by each period's score.

If some change of the parameters leaves every period's likelihood the same, the matrix of scores
loses rank in that direction. This holds at any point, so a prior cannot hide it, as it does in
the curvature of the posterior. The verdict is local, and for these series and this sample.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dge.estimation.posing import Posed
from estimation.bayes.priors import distribution

_STEP = 1e-5  # of a parameter's scale
_NOISE = 1e-5  # scores this small, or this nearly collinear, are the error of differencing
_WEAK = 0.95  # the share of the prior's spread that the data leave


class Identification(NamedTuple):
    """The scores, (periods, free unknowns), and what they show."""

    scores: np.ndarray
    without_effect: list[str]
    confounded: list[str]
    weak: list[str]

    def warnings(self, bayesian: bool) -> list[str]:
        """Name the parameters, and say what follows."""
        basis = "Only the prior decides" if bayesian else "Many values fit equally well"
        sentences = {
            f"Not identified: {{}}. The likelihood does not depend on this. {basis}. Fix it, or "
            "observe a series that it moves.": self.without_effect,
            f"Not identified separately: {{}}. The data determine only a combination of these. "
            f"{basis} within it. Fix one of them, or observe another series.": self.confounded,
            "Weakly identified: {}. Near the mode, the data narrow the prior by less than "
            f"{1 - _WEAK:.0%}.": self.weak,
        }
        return [text.format(", ".join(names)) for text, names in sentences.items() if names]


def identify(posed: Posed, params: Mapping[str, float]) -> Identification:
    """Difference each period's log-likelihood at `params`, and look for lost rank."""
    free, here = posed.specification.free, posed.densities(params)
    names = np.array([unknown.name for unknown in free])
    spreads = np.array(
        [
            np.ptp(distribution(u.prior).ppf([0.16, 0.84])) / 2 if u.has_density else np.inf
            for u in free
        ]
    )
    sizes = np.array([max(abs(params[u.name]), abs(u.start)) or 1.0 for u in free])
    scales = np.where(
        np.isfinite(spreads), np.minimum(spreads, np.maximum(sizes, spreads / 100)), sizes
    )
    scales = np.where(
        np.isfinite(spreads) | np.char.startswith(names, "stderr "), scales, np.maximum(scales, 0.1)
    )
    scores = np.zeros((len(here), len(free)))
    for at, (name, step) in enumerate(zip(names.tolist(), _STEP * scales, strict=True)):
        up, down = (posed.densities({**params, name: params[name] + s}) for s in (step, -step))
        slopes = [(up - down) / 2, up - here, here - down, np.full(len(here), np.nan)]
        scores[:, at] = next((s for s in slopes if np.isfinite(s).all()), slopes[-1]) / step
    lengths = np.linalg.norm(scores, axis=0)
    # A standard deviation of zero has no slope, since only its square matters, but it has effect.
    judged = np.isfinite(lengths) & ~(
        np.char.startswith(names, "stderr ") & (scales * 1e-3 > [params[n] for n in names])
    )
    idle = judged & (lengths * scales < _NOISE)
    active = judged & ~idle
    tied = np.zeros(len(free), bool)
    if 1 < active.sum() < np.count_nonzero(here):
        _, singular, directions = np.linalg.svd(
            scores[:, active] / lengths[active], full_matrices=False
        )
        tied[active] = (directions[singular < _NOISE] ** 2).sum(axis=0) > 1e-4
    weak = np.zeros(len(free), bool)
    if np.isfinite(spreads).all():
        standard = scores[:, active] * spreads[active]
        left = np.diag(np.linalg.inv(np.eye(active.sum()) + standard.T @ standard))
        weak[active] = left > _WEAK**2
    return Identification(scores, *(names[which].tolist() for which in (idle, tied, weak & ~tied)))
