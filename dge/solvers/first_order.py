r"""The first-order solution of a model around its steady state, by the QZ decomposition.

With x the deviations from the steady state and e the shocks, the linearised model is

    A E[x(t+1)][forward] + B x(t) + C x(t-1)[lagged] + D e(t) = 0,

and its stable solution is ``x(t) = transition @ x(t-1)[lagged] + impact @ e(t)``. There is just
one if there are as many roots outside the unit circle as forward-looking variables (Blanchard
and Kahn, 1980). The method is that of Klein (2000). `dge.solvers.doubling` gives the same
solution in JAX, with derivatives.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from dge.solvers.system import Array, System, scatter
from estimation.errors import ConvergenceError, InputError

UNIT_ROOT_WIDTH = 1e-6  # A root this close to the unit circle is on it, and counts as stable.
MOST_STATES = 3_000
_NIL = 1e-10


class Layout:
    """Where each derivative goes in A, B, C and D.

    Longer leads and lags, and lags of shocks, become further `states`, named as ``k(-1)``.
    A shock's lead drops out, since nobody expects one.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        n, names = len(system.variables), system.variables + system.exogenous
        place = {(column, 0): column for column in range(n)}
        for column in range(len(names)):
            shifts = [*range(0, -system.lags[column], -1)]
            shifts += range(1, system.leads[column]) if column < n else []
            for shift in shifts:
                place.setdefault((column, shift), len(place))
        if len(place) > MOST_STATES:
            raise InputError(
                f"With its leads and lags the model has {len(place):,} variables, and the limit "
                f"is {MOST_STATES:,}. Shorten the longest of them."
            )
        self.states = tuple(
            names[c] if i < n else f"{names[c]}({shift:+d})" for (c, shift), i in place.items()
        )
        self.columns = np.array([column for column, _ in place])

        def entry(column: int, shift: int) -> tuple[int, int]:
            """Give the matrix (0 to 3, for A to D) and the state that hold a dated value."""
            if shift == 0:
                return (1, column) if column < n else (3, column - n)
            return (0, place[column, shift - 1]) if shift > 0 else (2, place[column, shift + 1])

        moving = ~system.at_rest & ((system.columns < n) | (system.shifts <= 0))
        dated = {
            s: entry(system.columns[s], system.shifts[s]) for s in range(len(moving)) if moving[s]
        }
        links = {i: entry(*key) for key, i in place.items() if i >= n}
        used = [*dated.values(), *links.values()]
        self.forward, self.lagged = (
            np.array(sorted({state for matrix, state in used if matrix == which}), int)
            for which in (0, 2)
        )
        keys = list(place)
        self.inherited = [f"{names[keys[i][0]]}({keys[i][1] - 1})" for i in self.lagged]
        size = len(place)
        blocks: Any = (self.forward, range(size), self.lagged, range(len(system.exogenous)))
        across = [(matrix, state) for matrix, block in enumerate(blocks) for state in block]
        spot = {key: i for i, key in enumerate(across)}
        self._cuts = np.cumsum([len(block) for block in blocks[:3]]).tolist()
        self._constant = np.zeros((size, len(spot)))
        for state, link in links.items():
            self._constant[state, [spot[1, state], spot[link]]] = 1.0, -1.0
        spots = np.array([spot.get(dated.get(s, (4, 0)), 0) for s in range(len(moving))], int)
        self.kept = np.flatnonzero(moving[system.slots])
        self._places = (system.rows * len(spot) + spots[system.slots])[self.kept]

    def matrices(self, slopes: Array, xp: Any = np) -> list[Array]:
        """Give A, B, C and D."""
        whole = scatter(self._constant.size, self._places, slopes[self.kept], xp)
        return list(xp.split(whole.reshape(self._constant.shape) + self._constant, self._cuts, 1))


@dataclasses.dataclass(frozen=True)
class Determinacy:
    """Whether a model has one stable solution: ``unique``, ``indeterminate`` or ``unstable``.

    `roots` are in order of modulus, and may be infinite. `flaw` names a cause other than their
    count.
    """

    verdict: str
    roots: np.ndarray
    outside: int
    forward: int
    flaw: str = ""

    @property
    def unit_roots(self) -> int:
        """The number of roots on the unit circle."""
        return int(np.sum(np.abs(np.abs(self.roots) - 1) <= UNIT_ROOT_WIDTH))

    def sentence(self) -> str:
        """Give the verdict and its ground."""
        count = (
            f"there {'is 1 root' if self.outside == 1 else f'are {self.outside} roots'} outside "
            f"the unit circle for {self.forward} forward-looking variable"
            + "s"
            * (self.forward != 1)
        )
        finding = {
            "unique": "The model has a unique stable solution",
            "indeterminate": "The model is indeterminate, so its path is not unique",
            "unstable": "The model is unstable, and has no stable solution",
        }[self.verdict]
        return f"{finding} near the steady state: {self.flaw or count}."


class Rule(NamedTuple):
    """The solution's matrices, which are NaN unless it is unique."""

    transition: np.ndarray
    impact: np.ndarray
    determinacy: Determinacy


def balanced(layout: Layout, matrices: list[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """Scale equations and variables by powers of two, so that their units decide nothing."""
    a, b, c, d = matrices
    sizes = np.abs(b)
    sizes[:, layout.forward] += np.abs(a)
    sizes[:, layout.lagged] += np.abs(c)
    rows, units = np.ones(len(b)), np.ones(len(b))
    for _ in range(8):
        scaled = sizes * rows[:, None] * units
        for factors, largest in ((rows, scaled.max(axis=1)), (units, scaled.max(axis=0))):
            factors /= 2.0 ** np.round(np.log2(np.where(largest > 0, largest, 1)) / 2)
    parts = [a * units[layout.forward], b * units, c * units[layout.lagged], d]
    return [part * rows[:, None] for part in parts], units


def _pencil(layout: Layout, a: Array, b: Array, c: Array) -> tuple[Array, Array] | None:
    """Give E and F of ``E w(t+1) = F w(t)``, for ``w(t) = (x(t-1)[lagged], x(t)[forward])``.

    Variables with neither lead nor lag are eliminated; None if that leaves one undetermined.
    """
    lagged, forward = layout.lagged, layout.forward
    static = np.setdiff1d(np.arange(len(b)), np.union1d(lagged, forward))
    both, among_lagged, among_forward = np.intersect1d(lagged, forward, return_indices=True)
    current = b[:, forward] * ~np.isin(forward, both)
    e, f = np.hstack([b[:, lagged], a]), -np.hstack([c, current])
    if static.size:
        q, r, _ = scipy.linalg.qr(b[:, static], pivoting=True)
        if np.abs(np.diag(r)).min() < _NIL:
            return None
        e, f = q[:, static.size :].T @ e, q[:, static.size :].T @ f
    same = np.eye(e.shape[1])
    return np.vstack([e, same[among_lagged]]), np.vstack([f, same[len(lagged) + among_forward]])


def solve_first_order(
    layout: Layout, slopes: np.ndarray, criterion: float = 1 + UNIT_ROOT_WIDTH
) -> Rule:
    """Count the roots, and solve. A root is stable if its modulus is below `criterion`."""
    (a, b, c, d), units = balanced(layout, layout.matrices(slopes))
    states, forward = len(layout.lagged), len(layout.forward)

    def failed(verdict: str, roots: Array, outside: int, flaw: str = "") -> Rule:
        blank = np.full(c.shape, np.nan), np.full(d.shape, np.nan)
        return Rule(*blank, Determinacy(verdict, roots, outside, forward, flaw))

    singular = "the equations do not pin down every variable (their Jacobian is singular)"
    if (pencil := _pencil(layout, a, b, c)) is None:
        return failed("indeterminate", np.zeros(0, complex), 0, singular)
    alpha, beta, z = _ordered_qz(*pencil, criterion)
    if np.any((np.abs(alpha) < _NIL) & (np.abs(beta) < _NIL)):
        return failed("indeterminate", np.zeros(0, complex), 0, singular)
    finite = np.abs(beta) > _NIL * np.abs(alpha)
    roots = np.where(finite, alpha / np.where(finite, beta, 1), np.inf)
    roots = roots[np.argsort(np.abs(roots), kind="stable")]
    outside = int(np.sum(np.abs(alpha) >= criterion * np.abs(beta)))
    if outside != forward:
        return failed("indeterminate" if outside < forward else "unstable", roots, outside)
    if states and forward:
        # The two diagonal blocks of an orthogonal matrix share their smallest singular value.
        if scipy.linalg.svdvals(z[states:, states:])[-1] < 1e-12:
            flaw = "an explosive root belongs to variables that cannot jump (the rank condition)"
            return failed("unstable", roots, outside, flaw)
        b[:, layout.lagged] += a @ np.linalg.solve(z[:states, :states].T, z[states:, :states].T).T
    try:
        solution = -np.linalg.solve(b, np.hstack([c, d])) * units[:, None]
    except np.linalg.LinAlgError:
        return failed("indeterminate", roots, outside, singular)
    verdict = Determinacy("unique", roots, outside, forward)
    return Rule(solution[:, :states] / units[layout.lagged], solution[:, states:], verdict)


def _ordered_qz(e: Array, f: Array, criterion: float) -> tuple[Array, Array, Array]:
    """Give the roots as ratios alpha / beta, and a basis with the stable vectors first."""
    if not e.size:
        return np.zeros(0, complex), np.zeros(0), e
    for output in ("real", "complex"):  # Swapping real 2 by 2 blocks can fail; numbers cannot.
        try:
            *_, alpha, beta, _, z = scipy.linalg.ordqz(
                f, e, sort=lambda a, b: np.abs(a) < criterion * np.abs(b), output=output
            )
        except (ValueError, np.linalg.LinAlgError):
            continue
        if output == "complex":
            stable = z[:, np.abs(alpha) < criterion * np.abs(beta)]
            z = np.linalg.svd(np.hstack([stable.real, stable.imag]))[0] if stable.size else z.real
        return alpha, beta, z
    raise ConvergenceError(
        "The model's roots cannot be computed accurately. Rescale variables or equations whose "
        "sizes are far from 1."
    )


def impulses(covariance: Array, jitter: float = 0.0, xp: Any = np) -> Array:
    """Give the shocks' lower Cholesky factor, whose columns are orthogonal impulses.

    `jitter` is added to each variance. A shock that still has none gets a column of zeros.
    """
    variances = xp.diag(covariance) + jitter
    idle = variances <= 0
    # The hair on the diagonal lets two shocks be perfectly correlated.
    padding = xp.where(idle, 1.0, jitter + 1e-14 * variances)
    return xp.linalg.cholesky(covariance + xp.diag(padding)) * ~idle


def responses(transition: Array, first: Array, lagged: Array, horizon: int, xp: Any = np) -> Array:
    """Follow the impacts `first`, (variables, shocks), over time: (horizon, variables, shocks)."""

    # A period at a time: squaring the transition magnifies rounding where its entries cancel.
    def step(now: Array, _: None = None) -> tuple[Array, Array]:
        return transition @ now[lagged], now

    if xp is not np:
        from jax import lax

        return lax.scan(step, first, length=horizon)[1]
    paths = np.empty((horizon, *first.shape))
    for t in range(horizon):
        first, paths[t] = step(first)
    return paths
