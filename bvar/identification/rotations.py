"""Identify shocks by the order of the columns, or by rotating those shocks to meet restrictions.

Any ``impact = chol(Sigma) Q`` with Q orthogonal fits the data equally well. Each column of Q is
drawn uniformly from the directions that are orthogonal to the earlier columns and that meet the
shock's zeros (Arias, Rubio-Ramirez and Waggoner, 2018, without their importance weights). Q is
accepted if each column, or its opposite, gives responses of the right signs. The point estimate is
the accepted Q whose responses are nearest their medians (Fry and Pagan, 2011).
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from bvar.dynamics import impulse_responses
from bvar.fit.system import System, positions, require_finite
from bvar.forecast.draws import Parameters, Selector
from bvar.identification.signs import Shock, Signs, overlap_warnings, read_signs
from estimation.errors import InputError
from estimation.runtime.jit import tuned_jit

responses_of = tuned_jit(jax.vmap(impulse_responses, in_axes=(0, 0, None)), static_argnums=2)

_WANTED = 1000  # accepted rotations, from which the point estimate is chosen
_MOST_TRIED = 2_000_000
_MOST_FOR_BANDS = 4e7
_NUMBERS_IN_A_BATCH = 2_000_000
_DRAWS_IN_A_BATCH = 250
_STEPS_COMPARED = 8
_RARE = 0.001


@dataclasses.dataclass(frozen=True, kw_only=True)
class SignRestrictions:
    """Each shock's restrictions, and the share of random rotations that met them all."""

    restrictions: dict[str, str]
    accepted_share: float
    rotations: int

    def describe(self) -> str:
        """Put this in a sentence."""
        listed = "; ".join(f"{name} has {text}" for name, text in self.restrictions.items())
        return (
            f"Shocks are identified by signs: {listed}. {100 * self.accepted_share:.3g}% of "
            f"{self.rotations:,} rotations were accepted."
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class Identification:
    """The shocks that have `names`, which come first, and the rotation of the recursive ones."""

    system: System
    names: tuple[str, ...]
    impact: np.ndarray
    rotation: np.ndarray | None = None
    signs: Sequence[Shock] = ()
    accepted: int = 0
    tried: int = 0
    warnings: tuple[str, ...] = ()

    def positions(self, names: Any) -> list[int]:
        """Find shocks by name."""
        return positions(names, self.names, "shock")

    def record(self) -> SignRestrictions | None:
        """Give what a result keeps of any restrictions."""
        if not self.signs:
            return None
        return SignRestrictions(
            restrictions={shock.name: shock.description for shock in self.signs},
            accepted_share=self.accepted / self.tried,
            rotations=self.tried,
        )

    def require_affordable(self, draws: int) -> None:
        """Refuse bands that would need too many rotations."""
        if self.signs and draws > (most := int(_MOST_FOR_BANDS * self.accepted / self.tried)):
            cure = f"Ask for at most {most:,} draws, or drop" if most >= 100 else "Drop"
            raise InputError(
                f"Only {self.accepted:,} of {self.tried:,} rotations meet the restrictions, too "
                f"few for {draws:,} draws. {cure} a restriction."
            )

    def selector(self, seed: int) -> Selector | None:
        """Give what turns draws of the parameters into draws that meet the restrictions."""
        if not self.signs:
            return None
        rng = np.random.default_rng([seed, 3])

        def select(draw: Callable[[int], Parameters], size: int) -> Parameters:
            batch, tried = min(_DRAWS_IN_A_BATCH, 4 * size), 0
            kept: list[Parameters] = []
            while (found := sum(len(part[0]) for part in kept)) < size:
                if tried > 50 * (found + 10) * self.tried / self.accepted:
                    raise InputError(
                        "The restrictions hold at the estimates, but hardly ever once their "
                        "uncertainty is allowed for. Drop a restriction."
                    )
                # About one acceptance for every three draws, so that few draws are used twice.
                each = 1 + tried // (3 * (found + 10))
                states, impacts, *rest = draw(batch)
                owners, rotations = _accepted(self.system, self.signs, states, impacts, each, rng)
                kept.append(
                    (states[owners], impacts[owners] @ rotations, *(part[owners] for part in rest))
                )
                tried += batch * each
            return tuple(np.concatenate(part)[:size] for part in zip(*kept, strict=True))

        return select


def identify(system: System, known: Any, signs: Signs, seed: int) -> Identification:
    """Find the shocks at a `states.Posterior`'s estimates: by `signs`, or else recursively."""
    root = np.linalg.cholesky(known.sigma)
    if not (shocks := read_signs(signs, system.names)):
        return Identification(system=system, names=system.names, impact=root)
    rng, states = np.random.default_rng([seed, 2]), known.states.mean[None]
    found, tried = np.zeros((0, *root.shape)), 0
    while len(found) < _WANTED and tried < _MOST_TRIED:
        more = min(max(tried, 2 * _WANTED), _MOST_TRIED - tried)
        found = np.vstack([found, _accepted(system, shocks, states, root[None], more, rng)[1]])
        tried += more
    if not len(found):
        raise InputError(
            f"The restrictions cannot hold, or only by a rare chance: none of {tried:,} rotations "
            "meets them all. Drop one, or restrict fewer steps."
        )
    steps = max(_STEPS_COMPARED, shocks[0].positive.shape[1] - 1)
    recursive = np.asarray(
        responses_of(states[..., : system.design.lag_states.stop], root[None], steps)
    )
    scaled = (recursive / np.sqrt(np.diag(known.sigma))[:, None]) @ found[
        :_WANTED, None, :, : len(shocks)
    ]
    rotation = found[((scaled - np.median(scaled, axis=0)) ** 2).sum(axis=(1, 2, 3)).argmin()]
    warnings = overlap_warnings(shocks)
    if len(found) < _RARE * tried:
        warnings.append(
            f"Only {len(found):,} of {tried:,} rotations meet the restrictions. They are many, or "
            "at odds with the data, and narrow bands may reflect them more than the evidence."
        )
    return Identification(
        system=system,
        names=tuple(shock.name for shock in shocks),
        impact=root @ rotation,
        rotation=rotation,
        signs=shocks,
        accepted=len(found),
        tried=tried,
        warnings=tuple(warnings),
    )


def _accepted(
    system: System,
    shocks: Sequence[Shock],
    states: np.ndarray,
    impacts: np.ndarray,
    each: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Try `each` rotations on every draw. Give those accepted, and the draw that each is for."""
    steps, count = shocks[0].positive.shape[1:]
    lagged = states[..., : system.design.lag_states.stop]
    responses = np.asarray(responses_of(lagged, impacts, steps - 1))
    require_finite("An impulse response", responses)
    # Shocks with the most zeros go first, while there is most room.
    order = sorted(range(len(shocks)), key=lambda index: -len(shocks[index].zero))
    rows = [
        [
            np.einsum("rhv,dhvs->drs", part, responses)
            for part in (shocks[i].positive, shocks[i].zero)
        ]
        for i in order
    ]
    size = max(1, _NUMBERS_IN_A_BATCH // (count * (count + max(p.shape[1] for p, _ in rows))))
    total, kept = len(states) * each, []
    for first in range(0, total, size):
        owners = np.arange(first, min(first + size, total)) // each
        columns = np.zeros((len(owners), 0, count))
        for positive, zero in rows:
            column = _direction(np.concatenate([columns, zero[owners]], axis=1), rng)
            effects = np.einsum("drs,ds->dr", positive[owners], column)
            # A response that the zeros force to vanish must not pass on its rounding error.
            least = 1e-9 * np.linalg.norm(positive, axis=2)[owners]
            side = 1.0 * (effects > least).all(axis=1) - (effects < -least).all(axis=1)
            columns = np.concatenate([columns, (side[:, None] * column)[:, None]], axis=1)[
                side != 0
            ]
            owners = owners[side != 0]
        kept.append((owners, columns[:, np.argsort(order)]))
    owners, columns = (np.concatenate(part) for part in zip(*kept, strict=True))
    rest = np.linalg.qr(columns.swapaxes(1, 2), mode="complete")[0][..., len(shocks) :]
    return owners, np.concatenate([columns.swapaxes(1, 2), rest], axis=2)


def _direction(barred: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw for each (r, n) matrix a unit vector that is orthogonal to its rows, by Gram-Schmidt."""
    draws, _, count = barred.shape
    basis: list[np.ndarray] = []
    for vector in (*barred.swapaxes(0, 1), rng.standard_normal((draws, count))):
        size = np.linalg.norm(vector, axis=1, keepdims=True)
        for unit in basis:
            vector = vector - unit * np.einsum("ds,ds->d", unit, vector)[:, None]
        left = np.linalg.norm(vector, axis=1, keepdims=True)
        basis.append(vector / np.where(left > 1e-10 * size, left, np.inf))
    return basis[-1]
