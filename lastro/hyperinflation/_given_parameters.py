"""The functions that take parameters as given."""

from typing import Any

from estimation.errors import InputError
from hmm_inflation import simulate as simulation
from hmm_inflation.drift import history as drifting
from hmm_inflation.drift.history import DriftHistory
from hmm_inflation.history import filtering
from hmm_inflation.history.filtering import Equilibria, History, HistoryOptions
from hmm_inflation.model.drift_parameters import DriftModel
from lastro._keywords import forwards_to
from lastro.data import read
from lastro.data.sources import Source
from lastro.hyperinflation._drift import require_no_history_options
from lastro.hyperinflation._inputs import Overrides, ParamSource, checked, observations
from lastro.hyperinflation._seigniorage_file import SeigniorageSource, read_seigniorage


@forwards_to(read)
def filter(
    data: Source,
    params: ParamSource,
    *,
    model: str | None = None,
    overrides: Overrides = None,
    reset_beliefs: bool | None = None,
    learning: str | None = None,
    edge: float | None = None,
    episode_threshold: float = HistoryOptions.episode_threshold,
    seigniorage: SeigniorageSource = None,
    seed: int = 0,
    **reading: Any,
) -> History | DriftHistory:
    """Read a series at given parameters: its likelihood, states, beliefs and episodes.

    Parameters
    ----------
    data : Series, path or "example:NAME"
        Monthly prices or inflation; `reading` has the options of `lastro.read`.
    params : fit, path, dict or "published:NAME"
    model : {"paper", "drift"}, optional
        By default, the model that `params` belong to.
    overrides : dict, optional
        Changes to any parameter or setting, such as ``{"gain": 0.1, "theta": 0.98}``.
    reset_beliefs, learning, edge : optional
        As in `fit`. By default, the settings that come with `params`.
    episode_threshold, seigniorage, seed
        As in `fit`. The seed affects only the bands of seigniorage.

    Returns
    -------
    History or DriftHistory
        `frame` has the monthly series, and ``forecast()`` goes on from the last month.

    Examples
    --------
    >>> import lastro
    >>> history = lastro.hyperinflation.filter("example:peru", "published:peru", end="1992-12")
    >>> history.frame[["inflation", "belief"]].shape
    (22, 2)
    """
    settings = {"reset_beliefs": reset_beliefs, "learning": learning, "edge": edge}
    chosen = checked(params, model, overrides, **settings)
    series = observations(data, chosen.settings.delta, reading)
    if isinstance(chosen, DriftModel):
        require_no_history_options(episode_threshold, seigniorage)
        return drifting.filter_history(series, chosen)
    options = HistoryOptions(
        episode_threshold=episode_threshold,
        seigniorage=read_seigniorage(seigniorage, series),
        seed=seed,
    )
    return filtering.filter_history(series, chosen, options)


def equilibria(params: ParamSource, *, overrides: Overrides = None) -> Equilibria:
    """Find the equilibria of the paper's model. On a fit, use ``fit.equilibria()``.

    Parameters
    ----------
    params, overrides
        As in `filter`.

    Returns
    -------
    Equilibria
        Steady states, and self-confirming and rational expectations equilibria.

    Examples
    --------
    >>> import lastro
    >>> found = lastro.hyperinflation.equilibria("published:brazil")
    >>> [round(low, 4) for low, high in found.steady_states]
    [0.209, 0.0592, 0.0057]
    """
    chosen = checked(params, None, overrides)
    if isinstance(chosen, DriftModel):
        raise InputError(
            "Equilibria are found for the paper's model, and these are parameters of the drift "
            "model. Its fit has the largest deficit with a steady state, largest_deficit, and "
            "stabilize shows where inflation settles under each policy."
        )
    return filtering.equilibria(chosen)


def simulate(
    params: ParamSource,
    *,
    model: str | None = None,
    months: int = 600,
    burn_in: int = 50,
    overrides: Overrides = None,
    reset_beliefs: bool | None = None,
    learning: str | None = None,
    seed: int = 0,
) -> simulation.Simulation:
    """Simulate one history. ``"published:economy1"`` and ``"published:economy2"`` are the paper's.

    Parameters
    ----------
    params, model, overrides, reset_beliefs, learning
        As in `filter`.
    months, burn_in : int
        How many months to keep, and how many to drop before them.
    seed : int
        With the same seed, two sets of parameters get the same underlying draws.

    Returns
    -------
    Simulation
        ``frame["percent"]`` is inflation, ready to fit with ``kind="percent"``.

    Examples
    --------
    >>> import lastro
    >>> path = lastro.hyperinflation.simulate("published:economy1", months=24).frame
    >>> str(path.index[-1])
    '2001-12'
    """
    chosen = checked(params, model, overrides, reset_beliefs=reset_beliefs, learning=learning)
    return simulation.simulate(chosen, months, burn_in, seed)
