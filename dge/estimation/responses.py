"""Responses to shocks of one standard deviation, over the posterior."""

import dataclasses
from typing import ClassVar

import numpy as np
import pandas as pd

from dge.estimation.draws import Analysis, Bands, Draws, Names, bands_of, entry, root_of
from estimation.errors import InputError, require_count
from estimation.results.bands import LEVEL

LONGEST_HORIZON = 200


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ResponseBands(Analysis):
    """Responses of an estimated model, as deviations from its steady state.

    Attributes
    ----------
    responses : dict
        ``responses[shock][variable]``, from the period of impact: the mean over the draws.
        Correlated shocks are made orthogonal in the order of their declaration, as in Dynare.
    bands : dict
        ``bands[shock][variable]`` has `median`, `lower` and `upper` (90%), `lower_68` and so on.
        It is empty unless the posterior was sampled.
    """

    result_type: ClassVar[str] = "dge.response_bands"

    horizon: int
    responses: dict[str, dict[str, np.ndarray]]
    bands: dict[str, dict[str, Bands]]

    @property
    def frame(self) -> pd.DataFrame:
        """The responses, by shock and period."""
        tables = {shock: pd.DataFrame(paths) for shock, paths in self.responses.items()}
        return pd.concat(tables, names=["shock", "period"])

    def intervals(self, shock: str, variable: str, level: float = LEVEL) -> pd.DataFrame:
        """Give the median and the band of one response; `level` is 68, 90 or 95."""
        if not self.bands:
            raise InputError("These responses have no bands. Sample the posterior first.")
        bands = entry("variable", variable, entry("shock", shock, self.bands))
        index = pd.RangeIndex(self.horizon, name="period")
        return self._table(bands, index, f"{self._units(variable)} after {shock}", level)

    def headline(self) -> str:
        """Say what the responses are."""
        return (
            f"{self.model}: responses to shocks of one standard deviation, {self.basis}\n"
            f"On impact, as deviations{' of logs' * self.in_logs} from the steady state:"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the responses, and any 90% bands."""
        bands = {
            (shock, variable): self.intervals(shock, variable).rename_axis(columns=None)
            for shock, variables in self.bands.items()
            for variable in variables
        }
        more = {"bands": pd.concat(bands, names=["shock", "variable"])} if bands else {}
        return {"responses": self.frame} | more

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.frame.xs(0, level="period").T.round(12)]


def propagate(
    loading: np.ndarray, lagged: list[int], rows: list[int], start: np.ndarray, shocks: np.ndarray
) -> np.ndarray:
    """Give (paths, periods, rows) values, from (paths, lagged) starts and (paths, periods, k)."""
    wanted, paths = loading[[*lagged, *rows]].T, []
    for now in shocks.swapaxes(0, 1):
        start, shown = np.split(np.hstack([start, now]) @ wanted, [len(lagged)], axis=1)
        paths.append(shown)
    return np.stack(paths, axis=1)


def impulse_responses(
    loading: np.ndarray, lagged: list[int], rows: list[int], impulses: np.ndarray, horizon: int
) -> np.ndarray:
    """Give the (impulses, periods, rows) responses to the columns of `impulses`."""
    shocks = np.zeros((impulses.shape[1], horizon, len(impulses)))
    shocks[:, 0] = impulses.T
    return propagate(loading, lagged, rows, np.zeros((len(shocks), len(lagged))), shocks)


def responses(draws: Draws, horizon: int, variables: Names) -> ResponseBands:
    """Compute the responses at each draw."""
    horizon, chosen = require_count("horizon", horizon, 1, LONGEST_HORIZON), draws.chosen(variables)
    rows = list(chosen.values())
    paths = np.array(
        [
            impulse_responses(
                solved.loading, draws.lagged, rows, root_of(solved.shock_cov), horizon
            )
            for solved in draws.solutions
        ]
    )
    by_name = {
        shock: dict(
            zip(chosen, np.moveaxis(paths[:, draws.shocks.index(shock)], 2, 0), strict=True)
        )
        for shock in draws.active_shocks
    }
    return ResponseBands(
        **draws.fields(),
        horizon=horizon,
        responses={s: {v: p.mean(axis=0) for v, p in of.items()} for s, of in by_name.items()},
        bands={
            s: {v: bands_of(p) for v, p in of.items()}
            for s, of in by_name.items()
            if len(paths) > 1
        },
        warnings=draws.warnings,
    )
