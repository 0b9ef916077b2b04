"""Explain a series: date its events, estimate every variant, and draw the conclusions."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from estimation.caller import Progress, option
from estimation.errors import ConvergenceError, InputError
from estimation.results.records import Provenance
from estimation.runtime.workers import side_by_side
from hmm_inflation.drift.events import Events, find_events
from hmm_inflation.drift.history import beyond_the_model, calibration_warnings, history_fields
from hmm_inflation.drift.posterior import monthly_bands, rivals
from hmm_inflation.drift.problem import DriftSpecification, drift_problem
from hmm_inflation.explain import conclusions, sentences, variants
from hmm_inflation.explain.result import Explanation, Variant
from hmm_inflation.explain.seigniorage import Measured, agreement, shared_years
from hmm_inflation.explain.variants import LARGEST_R_HAT, MAIN_EFFORT, PAPER, ROUGH_R_HAT, Plan, Run
from hmm_inflation.history.diagnostics import Diagnostics, low_inflation_warning
from hmm_inflation.model.drift_parameters import DriftModel
from hmm_inflation.observations import Observations

MOST_DATES = 50

_GUESSES = 4
_MANY_DIVERGENCES = 0.05
_SHORT_SAMPLE = 180


def _given_months(data: Observations, at: Sequence[object]) -> list[int]:
    if len(at) > MOST_DATES:
        raise InputError(f"{len(at):,} dates are too many: the limit is {MOST_DATES}.")
    positions = [data.position(month, option("at").rstrip("=")) for month in at]
    if min(positions, default=2) < 2:
        raise InputError(
            f"A stabilisation in {data.months[min(positions)]} has no months before it to compare "
            f"with. Choose {data.months[2]} or later, or give earlier data."
        )
    return positions


def _estimate(
    data: Observations, spec: DriftSpecification, events: Events, seed: int, progress: Progress
) -> tuple[list[Run], list[str]]:
    """Search the main model. Then sample it beside its variants, which start from its optima."""
    main, plans = Plan("main", spec, effort=MAIN_EFFORT), variants.plans(data, events, spec)
    steps = len(plans) + 3
    progress(0, steps)
    log = variants.find_optima(data, main, seed)

    def attempt(plan: Plan | None) -> Run | str:
        if plan is main:
            return variants.run_drift(data, main, seed, log)
        try:
            if plan is None:
                return variants.run_paper(data, spec.settings, seed)
            own = variants.find_optima(data, plan, seed, rivals(log)[:_GUESSES])
            return variants.run_drift(data, plan, seed, own)
        except (InputError, ConvergenceError) as error:
            return f"The check with {plan.name if plan else PAPER} could not be made. {error}"

    # The paper's model goes early, since on a first run it has the most to compile.
    first, paper, *others = side_by_side(
        attempt, [main, None, *plans], lambda done, _: progress(1 + done, steps)
    )
    ends = [first, *others, paper]
    return [e for e in ends if isinstance(e, Run)], [e for e in ends if isinstance(e, str)]


def _variant(data: Observations, run: Run, largest_r_hat: float) -> Variant:
    first, objective = str(data.months[run.first]), run.search.optima[0].objective
    if (chains := run.chains) is None:
        return Variant(name=run.name, first=first, objective=objective)
    return Variant(
        name=run.name,
        first=first,
        objective=objective,
        draws=chains.draws["lam"].size,
        r_hat=chains.r_hat,
        ess=chains.ess,
        divergences=chains.divergences,
        settled=chains.r_hat <= largest_r_hat,
    )


def _cautions(
    data: Observations, main: Run, described: Sequence[Variant], diagnostics: Diagnostics
) -> dict[str, str]:
    """Give the warnings that bear on the conclusions, each under a few words that name it."""
    found: dict[str, str | None] = {}
    own, lam = described[0], float(np.median(main.paths.lam))
    beliefs = np.median(main.paths.beliefs[:, 1:], axis=0)
    found[sentences.BEYOND] = beyond_the_model(data, lam, beliefs)
    if not own.settled:
        found["the sampler's chains disagree"] = (
            f"The sampler's chains disagree (R-hat {own.r_hat:.2f}), probably because quite "
            "different parameters fit about equally well. Try another seed, and "
            "trust only what both runs say."
        )
    if own.divergences > _MANY_DIVERGENCES * own.draws:
        found["the sampler often diverged"] = (
            f"{own.divergences} of {own.draws:,} trajectories diverged, as they do where the "
            "likelihood jumps. A part of the posterior may be missed, and intervals too narrow."
        )
    if unsettled := [variant.name for variant in described[1:] if not variant.settled]:
        found["some checks are rough"] = (
            f"The chains disagree under some variants ({'; '.join(unsettled)}), so the figures of "
            "those checks are rough."
        )
    if data.was_high and len(data.percent) < _SHORT_SAMPLE:
        found["a longer sample could change the sizes"] = (
            f"The sample has only {len(data.percent)} months, so the priors weigh heavily, and "
            "only later start dates could be checked. Sizes can change with a longer history: "
            "give one if you have it."
        )
    found["the data or the one-month predictions are rough"] = " ".join(
        calibration_warnings(data, diagnostics)
    )
    return {name: warning for name, warning in found.items() if warning}


def explain(
    data: Observations,
    spec: DriftSpecification,
    at: Sequence[object] = (),
    measured: Measured | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Explanation:
    """Explain a series. `at` has the user's own months, and `measured` their seigniorage."""
    drift_problem(data, spec)  # Refuse what cannot be used before any work is done.
    events = find_events(data, _given_months(data, at))
    if measured is not None:
        shared_years(measured, data)
    runs, failures = _estimate(data, spec, events, seed, progress or (lambda done, planned: None))
    main, high = runs[0], data.was_high
    assert main.chains is not None
    best = DriftModel(main.search.optima[0].params, spec.settings)
    diagnostics = history_fields(data, best)["diagnostics"]
    described = [_variant(data, r, LARGEST_R_HAT if r is main else ROUGH_R_HAT) for r in runs]

    cautions = _cautions(data, main, described, diagnostics)
    cautions |= {"some checks could not be made": " ".join(failures)} if failures else {}
    cautions |= {"there are notes on the data": " ".join(data.notes)} if data.notes else {}
    if not high and (at or measured is not None):
        cautions["your dates and seigniorage were not used"] = (
            "Inflation was never high, so the implied deficit means too little to be read at "
            "your dates or compared with seigniorage."
        )
    result = Explanation(
        cautions=tuple(cautions),
        episodes=tuple(conclusions.episode(data, spell, runs) for spell in events.episodes),
        stabilizations=tuple(
            conclusions.disinflation(data, t, kind, runs)
            for t, kind in events.stabilizations.items()
        ),
        deficit_now=conclusions.standing(data, runs) if high else None,
        outlook=conclusions.outlook(data, runs),
        seigniorage=agreement(measured, data, main.paths, seed) if high and measured else None,
        variants=tuple(described),
        diagnostics=diagnostics,
        data=data,
        params=best.params,
        settings=spec.settings,
        bands=monthly_bands(main.paths),
        reform_in_hindsight=main.paths.reform[:, 1:].mean(axis=0),
        draws=main.chains.draws,
        warnings=(*filter(None, [low_inflation_warning(data)]), *cautions.values()),
        provenance=Provenance.of(data.series, seed),
    )
    return dataclasses.replace(result, findings=tuple(sentences.findings(result)))
