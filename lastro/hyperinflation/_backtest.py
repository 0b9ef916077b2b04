"""The function that scores forecasts out of sample."""

from collections.abc import Mapping
from typing import Any

from estimation.options import SearchOptions
from hmm_inflation.compare import backtest as backtesting
from lastro._keywords import forwards_to
from lastro.data import read
from lastro.hyperinflation._estimating import specification
from lastro.hyperinflation._inputs import observations
from lastro.progress import progress_bar


@forwards_to(read)
def backtest(
    data: Any,
    states: str = "2x2",
    *,
    first_origin: str | None = None,
    refit_every: int = 12,
    reset_beliefs: bool = False,
    learning: str = "constant",
    fixed: Mapping[str, Any] | None = None,
    theta: float | None = None,
    delta: float | None = None,
    edge: float | None = None,
    starts: int = 60,
    perturbed: int = 20,
    extra_starts: int = 200,
    seed: int = 0,
    progress: bool = True,
    **reading: Any,
) -> backtesting.Backtest:
    """Score one-month forecasts out of sample, against the AR(2) rival and a random walk.

    Parameters
    ----------
    first_origin : str, optional
        The last month known to the first forecast, YYYY-MM. By default, the middle of the sample.
    refit_every : int
        Months between refits. Each uses only earlier months, and also starts from the last
        estimate. The other options are those of `fit`.
    """
    settings = {"theta": theta, "delta": delta, "edge": edge}
    spec = specification(states, fixed, reset_beliefs=reset_beliefs, learning=learning, **settings)
    search = SearchOptions(starts=starts, perturbed=perturbed, extra_starts=extra_starts, seed=seed)
    series = observations(data, spec.settings.delta, reading)
    with progress_bar("Windows", progress) as advance:
        return backtesting.backtest(series, spec, first_origin, refit_every, search, advance)
