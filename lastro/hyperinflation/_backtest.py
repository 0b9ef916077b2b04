"""The function that scores forecasts out of sample."""

from collections.abc import Mapping
from typing import Any

from estimation.errors import InputError, unknown_name
from estimation.options import SearchOptions
from hmm_inflation.compare import backtest as backtesting
from hmm_inflation.compare.backtest import Design
from hmm_inflation.compare.backtest_result import Backtest
from hmm_inflation.drift.problem import DriftSpecification
from hmm_inflation.model.drift_parameters import SETTINGS, drift_settings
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
        The other options are those of `fit`.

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
    if model not in ("paper", "drift"):
        raise unknown_name("model", model, ("paper", "drift"))
    if not isinstance(fixed, Mapping | None):
        raise InputError("fixed must be a dictionary, such as {'lam': 0.7}.")
    held, own = dict(fixed or {}), {}
    if model == "drift":
        shared = (*SETTINGS, "edge", "floor_sigma_d", "floor_sigma_pi")
        own = {name: held.pop(name) for name in list(held) if name not in shared}
    settings = {"theta": theta, "delta": delta, "edge": edge}
    paper = specification(states, held, reset_beliefs=reset_beliefs, learning=learning, **settings)
    drift = None
    if model == "drift":
        common = drift_settings(theta=paper.settings.theta, delta=paper.settings.delta)
        drift = DriftSpecification(settings=common, fixed=own)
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
