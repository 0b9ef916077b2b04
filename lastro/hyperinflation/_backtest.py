"""The function that scores forecasts out of sample."""

from collections.abc import Mapping
from typing import Any

from estimation.options import SearchOptions
from hmm_inflation.compare import backtest as backtesting
from hmm_inflation.compare.backtest import Design
from hmm_inflation.compare.backtest_result import Backtest
from lastro._keywords import forwards_to
from lastro.data import read
from lastro.data.sources import Source
from lastro.hyperinflation._drift import drift_specification, wants_drift
from lastro.hyperinflation._estimating import specification
from lastro.hyperinflation._inputs import observations
from lastro.progress import progress_bar


@forwards_to(read)
def backtest(
    data: Source,
    states: str = "2x2",
    *,
    model: str = "paper",
    first_origin: str | None = None,
    refit_every: int = Design.refit_every,
    above: float = Design.above,
    reset_beliefs: bool = False,
    learning: str = "constant",
    fixed: Mapping[str, Any] | None = None,
    theta: float | None = None,
    delta: float | None = None,
    edge: float | None = None,
    starts: int = 60,
    perturbed: int = 20,
    extra_starts: int = 200,
    optimizer: str = SearchOptions.optimizer,
    seed: int = 0,
    progress: bool = True,
    **reading: Any,
) -> Backtest:
    """Score forecasts 1, 3 and 12 months ahead, out of sample, against rivals.

    The rivals are a Markov-switching AR(2), a score-driven trend, a random walk and "the same
    as last year", and for the drift model also the paper's.

    Parameters
    ----------
    data : Series, path or "example:NAME"
        Monthly prices or inflation; `reading` has the options of `lastro.read`.
    model : {"paper", "drift"}
        The model under test, to which `fixed` applies. `states`, `reset_beliefs`, `learning`
        and `edge` describe the paper's model, even where it is a rival.
    first_origin : str, optional
        The last month known to the first forecast, YYYY-MM. By default, the middle of the sample.
    refit_every : int
        Months between refits. Each uses only earlier months, and also starts from the last
        estimate.
    above : float
        Percent a month. The model's chances of a month above it are set beside what happened.
    starts, perturbed, extra_starts : int
        For each refit. The drift model, whose priors leave fewer optima, takes a quarter of
        each. The other options are those of `fit`.

    Returns
    -------
    Backtest
        `scores` has the log scores a month ahead, and ``accuracy(horizon)`` the rest.

    Examples
    --------
    >>> import lastro
    >>> design = {"first_origin": "2021-10", "refit_every": 24, "starts": 8, "progress": False}
    >>> found = lastro.hyperinflation.backtest("example:peru", "1x1", **design)
    >>> float(found.accuracy(12).loc["same as last year", "relative_mae"])
    1.0
    """
    settings: dict[str, Any] = {"edge": edge, "reset_beliefs": reset_beliefs, "learning": learning}
    drift, common = None, {"theta": theta, "delta": delta}
    if wants_drift(model):
        drift, fixed = drift_specification(fixed, **common), None
        common = {name: getattr(drift.settings, name) for name in common}
    paper = specification(states, fixed, **settings, **common)
    design = Design(first_origin=first_origin, refit_every=refit_every, above=above)
    search = SearchOptions(
        starts=starts,
        perturbed=perturbed,
        extra_starts=extra_starts,
        seed=seed,
        optimizer=optimizer,
    )
    series = observations(data, paper.settings.delta, reading)
    with progress_bar("Windows", progress) as advance:
        return backtesting.backtest(series, paper, drift, design, search, advance)
