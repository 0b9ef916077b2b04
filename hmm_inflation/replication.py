"""The paper's published figures, recomputed. None of the data here are the authors' own."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np
import pandas as pd

from estimation.labels import by_element
from estimation.mle.multistart import search
from estimation.options import SearchOptions
from estimation.results.verdict import DIFFERENT_DATA, MISPRINT, NOT_REPRODUCED, Row, judge
from hmm_inflation import published
from hmm_inflation.compare.autoregression import autoregression_problem
from hmm_inflation.equilibria import find_equilibria
from hmm_inflation.fit import Fit, Specification, estimation_problem, fit
from hmm_inflation.history.filtering import History, HistoryOptions, filter_history
from hmm_inflation.model.checks import checked_model, parse_states
from hmm_inflation.model.inputs import Settings
from hmm_inflation.observations import Observations
from hmm_inflation.published import COUNTRIES
from hmm_inflation.tables import level_names

_LOG_POINTS = 0.5
_PERCENTAGE_POINTS = 1.0
_LAST_DIGIT = 5e-5
_OTHER_DATA = "The prices are not the authors' own."


def _table_5(params: dict[str, Any]) -> np.ndarray:
    """Rows SS, SCE and REE, a column for each mean state; NaN where there is none."""
    found = find_equilibria(checked_model(params))
    steady, calmest = found.steady_states, [pairs[-1] for pairs in found.sce_fixed_mv]
    return np.array([[p[0] for p in steady], [p[0] for p in calmest], found.ree], dtype=float)


def _rounding_effect(country: str, ours: np.ndarray) -> np.ndarray:
    """How far half a unit in the last digit of table 3's parameters moves table 5."""
    params = COUNTRIES[country].params
    halves = {"lam": 5e-4, "deficit": 5e-6 if country == "chile" else 5e-5, "sigma_d": 5e-4}
    moved = [
        _table_5(params | {name: np.subtract(params[name], half)}) for name, half in halves.items()
    ]
    return _LAST_DIGIT + np.nansum(np.abs(np.array(moved) - ours), axis=0)


def without_data() -> pd.DataFrame:
    """Judge table 5, and the misprints in table 3 that it reveals."""
    rows = []
    for name, country in COUNTRIES.items():
        ours, printed = _table_5(country.params), np.array(published.EQUILIBRIA[name])
        tolerance, states = _rounding_effect(name, ours), level_names(ours.shape[1])
        for kind, m in np.ndindex(ours.shape):
            figure = f"Table 5, {name.title()}: {('SS', 'SCE', 'REE')[kind]}, {states[m]} deficit"
            note = "We find no such equilibrium. " if np.isnan(ours[kind, m]) else ""
            note += "The tolerance is what the rounding of table 3 and of this figure allows."
            inferred = (name, kind) == ("chile", 1)
            target = "Chile's third sigma_d, a misprint, was inferred from these." * inferred
            theirs, found, slack = (table.item(kind, m) for table in (printed, ours, tolerance))
            rows.append(judge(figure, theirs, found, slack, note, target=target))
        if misprints := published.MISPRINTED_SIGMA_D.get(name):
            as_printed = [misprints.get(v, s) for v, s in enumerate(country.params["sigma_d"])]
            unmended = _table_5(country.params | {"sigma_d": [as_printed[-1]] * len(as_printed)})
            fits = [np.all(np.abs(t - printed)[1] <= tolerance[1]) for t in (ours, unmended)]
            verdict = MISPRINT if fits[0] and not fits[1] else NOT_REPRODUCED
            note = "Ours is the mended value. Table 5 holds with the mended row, not the printed."
            for v, value in misprints.items():
                figure = f"Table 3 as printed, {name.title()}: sigma_d[{v}]"
                mended = country.params["sigma_d"][v]
                rows.append(judge(figure, value, mended, 5e-4, note, otherwise=verdict))
    return pd.DataFrame(rows)


def _estimates(source: str, printed: dict[str, Any], found: Fit, otherwise: str) -> list[Row]:
    ours, errors = by_element(found.params), by_element(found.standard_errors)
    note = f"{_OTHER_DATA} Ours maximises the blurred objective. Tolerance: one standard error."
    return [
        judge(f"{source}: {n}", value, ours[n], errors[n] or _LAST_DIGIT, note, otherwise=otherwise)
        for n, value in by_element(printed).items()
    ]


def _likelihoods(name: str, data: Observations, at_published: History) -> list[Row]:
    country, source = COUNTRIES[name], f"Table 2, {name.title()}"
    months = f"Our prices start in {data.first}, and the paper's in {country.first_month}."
    likelihood = functools.partial(
        judge, tolerance=_LOG_POINTS, incomparable=months * (data.first != country.first_month)
    )
    best = likelihood(
        f"{source}: best fit",
        country.loglik,
        at_published.loglik,
        note=f"At the published estimates. {_OTHER_DATA}",
        otherwise=DIFFERENT_DATA,
        target="The paper's belief reset was read so as to give this." * country.reset_beliefs,
    )
    one_state = Specification(states=(1, 1), settings=at_published.settings)
    rivals = {
        "1x1": (estimation_problem(data.gross, one_state), DIFFERENT_DATA),
        "AR(2)": (autoregression_problem(data.gross), NOT_REPRODUCED),
    }
    rows = [best]
    for (label, (problem, otherwise)), (printed, fewer) in zip(
        rivals.items(), published.RIVALS[name], strict=True
    ):
        credit = fewer / 2 * math.log(len(data.gross) - 1)
        ours = search(problem, SearchOptions()).objective + credit
        note = f"With the paper's Schwarz adjustment, of df = {fewer}. {_OTHER_DATA}"
        rows.append(likelihood(f"{source}: {label}", printed, ours, note=note, otherwise=otherwise))
    return rows


def _episodes(name: str, history: History) -> list[Row]:
    rows = []
    for years, *classes in COUNTRIES[name].episodes:
        first, last = int(years[:4]), int(years[:2] + years[-2:])
        inside = [e for e in history.episodes if first <= int(e.peak[:4]) <= last]
        worst = max(inside, key=lambda episode: episode.peak_percent, default=None)
        for what, printed in zip(("cause", "cure"), classes, strict=True):
            ours = getattr(worst, what, "no episode")
            figure = f"Table 4, {name.title()} {years}: {what} is {printed}"
            note = f"1 means that it is. At the published estimates we find: {ours}."
            rows.append(judge(figure, 1, ours == printed, 0, note))
    return rows


def with_data(name: str, data: Observations) -> pd.DataFrame:
    """Judge one country's figures in tables 2 to 4 and the text, on the paper's months."""
    country, options = COUNTRIES[name], HistoryOptions()
    settings = Settings(reset_beliefs=country.reset_beliefs)
    history = filter_history(data, checked_model(country.params | vars(settings)), options)
    spec = Specification(states=parse_states(country.states), settings=settings)
    found = fit(data, spec, SearchOptions(), options)
    rows = _likelihoods(name, data, history)
    rows += _estimates(f"Table 3, {name.title()}", country.params, found, DIFFERENT_DATA)
    rows += _episodes(name, history)
    chances = dict(zip(history.months, 100 * history.reform_probability, strict=True))
    for month, printed in published.REFORM_PERCENT.get(name, {}).items():
        figure = f"Text, {name.title()}: % chance of a cosmetic reform in {month}"
        ours = chances.get(month, math.nan)
        rows.append(judge(figure, printed, ours, _PERCENTAGE_POINTS))
    if name == "argentina":
        paper, source = published.ARGENTINA_BY_STATE, "Section X.1, Argentina by state"
        by_state = Settings(learning="by-state", reset_beliefs=paper.reset_beliefs)
        spec = dataclasses.replace(spec, settings=by_state)
        found = fit(data, spec, SearchOptions(), options)
        note = "" if found.search.confirmed else "Too few starts confirm our optimum."
        values = paper.loglik, found.loglik, _LOG_POINTS
        rows.append(judge(f"{source}: loglik", *values, note))
        rows += _estimates(source, paper.params, found, NOT_REPRODUCED)
    return pd.DataFrame(rows)
