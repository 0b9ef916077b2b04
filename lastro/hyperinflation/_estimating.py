"""The functions that search for parameters: fit, select and panel."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from estimation.errors import InputError
from estimation.options import SearchOptions
from hmm_inflation import fit as fitting
from hmm_inflation.compare import panel as panels
from hmm_inflation.compare import select as selection
from hmm_inflation.drift import fit as drift_fitting
from hmm_inflation.drift.problem import DriftSpecification
from hmm_inflation.fit import Specification
from hmm_inflation.history.filtering import HistoryOptions
from hmm_inflation.model.checks import checked_elements, checked_settings, parse_states
from hmm_inflation.model.parameters import Floors
from hmm_inflation.observations import Observations, checked_observations
from lastro._keywords import forwards_to
from lastro.data import read
from lastro.data.collection import read_each
from lastro.data.sources import Source
from lastro.hyperinflation._drift import (
    drift_search,
    drift_specification,
    require_no_history_options,
    wants_drift,
)
from lastro.hyperinflation._inputs import observations
from lastro.hyperinflation._seigniorage_file import SeigniorageSource, read_seigniorage
from lastro.progress import progress_bar

_FLOORS = {"floor_sigma_d": "sigma_d", "floor_sigma_pi": "sigma_pi"}


def specification(states: object, fixed: Mapping[str, Any] | None, **chosen: Any) -> Specification:
    """Check a specification. Settings and floors may come as keywords or among `fixed`."""
    if not isinstance(fixed, Mapping | None):
        raise InputError("fixed must be a dictionary, such as {'lam': 0.7}.")
    values = dict(fixed or {})
    for name in ("theta", "delta", "edge", *_FLOORS):
        if name in values:
            value = values.pop(name)
            if chosen.get(name) not in (None, value):
                raise InputError(f"{name} is given twice, as {value} and as {chosen[name]}.")
            chosen[name] = value
    floors = {field: chosen.pop(name, None) for name, field in _FLOORS.items()}
    spec = Specification(
        states=parse_states(states),
        settings=checked_settings(**chosen),
        floors=Floors(**{field: floor for field, floor in floors.items() if floor is not None}),
        fixed=values,
    )
    checked_elements(spec.fixed, spec.states, spec.settings)
    return spec


@forwards_to(read)
def fit(
    data: Source,
    states: str = "2x2",
    *,
    model: str = "paper",
    reset_beliefs: bool = False,
    learning: str = "constant",
    fixed: Mapping[str, Any] | None = None,
    theta: float | None = None,
    delta: float | None = None,
    edge: float | None = None,
    starts: int = SearchOptions.starts,
    perturbed: int = SearchOptions.perturbed,
    extra_starts: int = SearchOptions.extra_starts,
    optimizer: str = SearchOptions.optimizer,
    seed: int = 0,
    episode_threshold: float = HistoryOptions.episode_threshold,
    seigniorage: SeigniorageSource = None,
    progress: bool = True,
    **reading: Any,
) -> fitting.Fit | drift_fitting.DriftFit:
    """Estimate the model by maximum likelihood, and read the history at the estimates.

    Parameters
    ----------
    data : Series, path or "example:NAME"
        Monthly prices or inflation; `reading` has the options of `lastro.read`.
    states : str
        Mean states by volatility states, such as ``"3x2"``.
    model : {"paper", "drift"}
        Sargent, Williams and Zha's few levels of the deficit, or a deficit that drifts. The
        drift model takes `fixed`, `theta`, `delta` and the options of the search.
    reset_beliefs : bool
        Let a cosmetic reform reset beliefs too.
    learning : {"constant", "by-state", "weighted"}
        One gain, or one for each mean state.
    fixed : dict, optional
        Values that are not estimated: ``{"lam": 0.7, "deficit[0]": 0.01}``. It also takes
        ``floor_sigma_d`` (0.05) and ``floor_sigma_pi`` (0.01).
    theta, delta, edge : float, optional
        See `Settings`; 0.99, 0.01 and 0.001 by default.
    starts, perturbed, extra_starts : int
        Dispersed starts, perturbations of the best, and the most that are added until enough
        independent starts confirm it. If none is changed, the drift model uses 48, 32 and 120.
    optimizer : {"bfgs", "optax", "jaxopt"}
        Our BFGS, optax's L-BFGS or jaxopt's L-BFGS-B.
    episode_threshold : float
        Percent a month from which inflation counts as an episode.
    seigniorage : Series, dict or path, optional
        Seigniorage by year, to which the model's is rescaled.

    Returns
    -------
    Fit or DriftFit

    Raises
    ------
    InputError
        If the data or an option cannot be used.
    ConvergenceError
        If the best point found is not a maximum.

    Examples
    --------
    >>> import lastro
    >>> found = lastro.hyperinflation.fit("example:peru", model="drift", end="1996-12")
    >>> found.intervals("deficit").shape
    (70, 3)
    """
    settings: dict[str, Any] = {"theta": theta, "delta": delta, "edge": edge}
    settings |= {"reset_beliefs": reset_beliefs, "learning": learning}
    counts = {"starts": starts, "perturbed": perturbed, "extra_starts": extra_starts}
    search = SearchOptions(**counts, seed=seed, optimizer=optimizer)
    if wants_drift(model):
        drifting = drift_specification(fixed, states=states, **settings)
        require_no_history_options(episode_threshold, seigniorage)
        series = observations(data, drifting.settings.delta, reading)
        with progress_bar("Starts", progress) as advance:
            return drift_fitting.fit(series, drifting, drift_search(search), advance)
    spec = specification(states, fixed, **settings)
    series = observations(data, spec.settings.delta, reading)
    options = HistoryOptions(
        episode_threshold=episode_threshold,
        seigniorage=read_seigniorage(seigniorage, series),
        seed=seed,
    )
    with progress_bar("Starts", progress) as advance:
        return fitting.fit(series, spec, search, options, advance)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str):
        values = [value.strip() for value in values.split(",")]
    listed = list(values) if isinstance(values, Sequence) else [values]
    if not listed:
        raise InputError(f"{name} must name at least one choice.")
    return listed


@forwards_to(read)
def select(
    data: Source,
    states: str | Sequence[str] = ("1x1", "2x2", "2x3", "3x2"),
    *,
    reset_beliefs: bool | None = None,
    learning: str | Sequence[str] = "constant",
    fixed: Mapping[str, Any] | None = None,
    theta: float | None = None,
    delta: float | None = None,
    edge: float | None = None,
    starts: int = SearchOptions.starts,
    perturbed: int = SearchOptions.perturbed,
    extra_starts: int = 600,
    optimizer: str = SearchOptions.optimizer,
    seed: int = 0,
    progress: bool = True,
    **reading: Any,
) -> selection.Selection:
    """Compare specifications, and a Markov-switching AR(2), by the Schwarz criterion.

    Parameters
    ----------
    data : Series, path or "example:NAME"
    states, learning : str or list of str
        Every combination is fitted. The 1x1 model is always among them.
    reset_beliefs : bool, optional
        By default, each is fitted with and without a belief reset. The other options are
        those of `fit`.

    Returns
    -------
    Selection
        The `candidates`, best first.

    Examples
    --------
    >>> import lastro
    >>> few = {"end": "1996-12", "reset_beliefs": False, "starts": 16, "perturbed": 4}
    >>> len(lastro.hyperinflation.select("example:peru", "1x1", **few).candidates)
    2
    """
    settings = {"theta": theta, "delta": delta, "edge": edge}
    resets = (False, True) if reset_beliefs is None else (reset_beliefs,)
    specs = {}
    for counts, rule, reset in itertools.product(
        ["1x1", *_listed("states", states)], _listed("learning", learning), resets
    ):
        checked_settings(learning=rule)
        rule = "constant" if parse_states(counts)[0] == 1 else rule  # One state, one gain.
        spec = specification(counts, fixed, reset_beliefs=reset, learning=rule, **settings)
        specs[str(spec)] = spec
    counts = {"starts": starts, "perturbed": perturbed, "extra_starts": extra_starts}
    search = SearchOptions(**counts, seed=seed, optimizer=optimizer)
    series = observations(data, spec.settings.delta, reading)
    with progress_bar("Models", progress) as advance:
        return selection.select(series, list(specs.values()), search, advance)


@forwards_to(read)
def panel(
    data: Source | Mapping[str, Source],
    states: str = "2x2",
    *,
    model: str = "paper",
    country: str | Sequence[str] | None = None,
    reset_beliefs: bool = False,
    learning: str = "constant",
    fixed: Mapping[str, Any] | None = None,
    theta: float | None = None,
    delta: float | None = None,
    edge: float | None = None,
    starts: int = SearchOptions.starts,
    perturbed: int = SearchOptions.perturbed,
    extra_starts: int = SearchOptions.extra_starts,
    optimizer: str = SearchOptions.optimizer,
    seed: int = 0,
    episode_threshold: float = HistoryOptions.episode_threshold,
    progress: bool = True,
    **reading: Any,
) -> panels.Panel:
    """Fit many series alike, and compare them. One that fails does not stop the rest.

    Parameters
    ----------
    data : folder, path, DataFrame or dict
        A folder with a file for each series, a table of several, or sources by name.
    country : list of str, optional
        Those to take from a table.
    model : {"paper", "drift"}
        This and the other options are those of `fit`.

    Returns
    -------
    Panel
        `fits` has a whole fit for each series, and `failures` the reason for each that has none.

    Examples
    --------
    >>> import lastro
    >>> both = {name: f"example:{name}" for name in ("peru", "colombia")}
    >>> list(lastro.hyperinflation.panel(both, model="drift", end="1996-12").fits)
    ['peru', 'colombia']
    """
    settings: dict[str, Any] = {"theta": theta, "delta": delta, "edge": edge}
    settings |= {"reset_beliefs": reset_beliefs, "learning": learning}
    counts = {"starts": starts, "perturbed": perturbed, "extra_starts": extra_starts}
    search = SearchOptions(**counts, seed=seed, optimizer=optimizer)
    spec: Specification | DriftSpecification
    if wants_drift(model):
        spec, search = drift_specification(fixed, states=states, **settings), drift_search(search)
        require_no_history_options(episode_threshold)
    else:
        spec = specification(states, fixed, **settings)
    options = HistoryOptions(episode_threshold=episode_threshold, seed=seed)
    countries = [] if country is None else _listed("country", country)

    def checked(series: Any) -> Observations | InputError:
        try:
            return checked_observations(series, spec.settings.delta)
        except InputError as error:
            return error

    series = {
        name: found if isinstance(found, InputError) else checked(found)
        for name, found in read_each(data, countries, reading).items()
    }
    with progress_bar("Series", progress) as advance:
        return panels.panel(series, spec, search, options, advance)
