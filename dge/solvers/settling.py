"""Whether a path has come to rest by the end of its horizon.

Zero residuals say that the equations hold up to the horizon. They do not say that the
horizon was long enough for the terminal condition not to matter.
"""

from collections.abc import Mapping

import numpy as np

_SETTLED = 1e-2  # As a share of the path's largest move in one period.
_NOISE = 1e-9


def _moves(paths: Mapping[str, np.ndarray]) -> np.ndarray:
    """Give each variable's change per period over its usual size: shape (T - 1, variables)."""
    columns = []
    for path in paths.values():
        values = np.reshape(path, (len(path), -1))
        size = np.abs(values[: max(2, len(values) // 4)]).max()
        size = size if size > _NOISE else max(np.abs(values).max(), 1.0)
        columns.append(np.abs(np.diff(values, axis=0)).max(axis=1) / size)
    return np.stack(columns, axis=1)


def terminal_gap(paths: Mapping[str, np.ndarray]) -> float:
    """Give the largest relative change of a variable in the last period: zero at rest."""
    return float(_moves(paths)[-1].max())


def settling_warnings(
    paths: Mapping[str, np.ndarray], *, last_change: int = 0, can_explode: bool = True
) -> list[str]:
    """Warn if the path explodes, or never comes to rest after policy's `last_change`.

    A terminal condition may bend the last stretch of a path that had settled, so the test
    is on the quietest period of the second half, and not on the last.
    """
    moves, names = _moves(paths), list(paths)
    after = moves[min(last_change, len(moves) - 1) :]
    early, middle, late = after[len(after) // 4], after[len(after) // 2], after[-1]
    growing = (late > 1.001 * middle) & (middle > 1.001 * early) & (after.sum(axis=0) > 0.1)
    if can_explode and growing.any():
        name = names[int(np.argmax(np.where(growing, late, 0.0)))]
        first, final = (np.ravel(paths[name][t]) for t in (0, -1))
        worst = np.argmax(np.abs(final - first))
        return [
            f"The path explodes: {name} moves ever faster, from {first[worst]:.4g} to "
            f"{final[worst]:.4g} in the last period. This policy cannot last."
        ]
    second_half = after[len(after) // 2 :]
    quietest = second_half[np.argmin(second_half.max(axis=1))]
    if quietest.max() > max(_SETTLED * moves.max(), _NOISE):
        return [
            f"The horizon of {len(moves) + 1} periods is too short: {names[np.argmax(quietest)]} "
            f"still changes by {100 * quietest.max():.2g}% a period when the path is at its "
            "quietest, so the ending may affect the results. Raise horizon and compare."
        ]
    return []
