"""The functions that take parameters as given."""

from collections.abc import Mapping
from typing import Any

from hmm_inflation import simulate as simulation
from hmm_inflation.history import filtering
from lastro._keywords import forwards_to
from lastro.data import read
from lastro.hyperinflation._inputs import ParamSource, model, observations
from lastro.hyperinflation._seigniorage_file import read_seigniorage

Overrides = Mapping[str, Any] | None


@forwards_to(read)
def filter(
    data: Any,
    params: ParamSource,
    *,
    overrides: Overrides = None,
    reset_beliefs: bool | None = None,
    learning: str | None = None,
    edge: float | None = None,
    episode_threshold: float = 15.0,
    seigniorage: Any = None,
    seed: int = 0,
    **reading: Any,
) -> filtering.History:
    """Read a series at given parameters: likelihood, states, beliefs, episodes, seigniorage.

    Settings left as None are those that come with `params`. The other options are those
    of `fit`; the seed affects only the seigniorage bands.
    """
    chosen = model(params, overrides, reset_beliefs=reset_beliefs, learning=learning, edge=edge)
    series = observations(data, chosen.settings.delta, reading)
    options = filtering.HistoryOptions(
        episode_threshold=episode_threshold,
        seigniorage=read_seigniorage(seigniorage, series),
        seed=seed,
    )
    return filtering.filter_history(series, chosen, options)


def equilibria(params: ParamSource, *, overrides: Overrides = None) -> filtering.Equilibria:
    """Find the steady states, and the self-confirming and rational expectations equilibria."""
    return filtering.equilibria(model(params, overrides))


def simulate(
    params: ParamSource,
    *,
    months: int = 600,
    burn_in: int = 50,
    overrides: Overrides = None,
    reset_beliefs: bool | None = None,
    learning: str | None = None,
    seed: int = 0,
) -> simulation.Simulation:
    """Simulate one history. ``"published:economy1"`` and ``"published:economy2"`` are the paper's.

    With the same seed, two models get the same underlying draws.
    """
    chosen = model(params, overrides, reset_beliefs=reset_beliefs, learning=learning)
    return simulation.simulate(chosen, months, burn_in, seed)
