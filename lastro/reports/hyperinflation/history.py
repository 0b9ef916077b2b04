"""The report on a fit, or on a series read at given parameters."""

from collections.abc import Sequence

import pandas as pd

from hmm_inflation import tables
from hmm_inflation.equilibria import EquilibriumSet
from hmm_inflation.fit import Fit
from hmm_inflation.history.episodes import QUIET_MONTHS, Episode
from hmm_inflation.history.filtering import History
from hmm_inflation.model.parameters import PARAMETERS
from hmm_inflation.words import chance, rate
from lastro.reports.hyperinflation.findings import calibration_sentence, findings
from lastro.reports.hyperinflation.five_panels import calibration, five_panels
from lastro.reports.page import Chart, Page, Section, Table

_OPTIMA_SHOWN = 6
_TERMS = (
    "The government prints money to cover a deficit whose level and volatility switch between "
    "hidden states, and people learn what to expect from past inflation. Each deficit level has a "
    "stable rate of inflation and, above it, an unstable one. Past that, expectations escape: they "
    "push inflation up whatever the deficit does. A fiscal reform lowers the deficit; a cosmetic "
    "one, such as a price freeze, resets prices; and a plan can do both. All of this is inferred "
    "from prices alone, so a devaluation or a supply shock reads as a deficit."
)


def _parameter_table(history: History) -> Table:
    frame = history.estimates if isinstance(history, Fit) else history.tables()["parameters"]
    meanings = []
    for name, value in history.params.items():
        levels = tables.level_names(len(value)) if isinstance(value, list) else ["single"]
        meanings += [PARAMETERS[name].meaning + ("" if v == "single" else f": {v}") for v in levels]
    frame = frame.rename(columns={"std_error": "std. error", "robust_std_error": "robust"})
    frame.insert(0, "meaning", meanings)
    if "status" in frame:
        frame["note"] = frame.pop("status").replace("estimated", "")
        frame = frame if (frame["note"] != "").any() else frame.drop(columns="note")
        return Table("estimates", frame, "Standard errors from the Hessian, and robust (sandwich).")
    return Table("parameters", frame)


def episode_table(episodes: Sequence[Episode]) -> Table:
    """Tabulate episodes, with their classes and probabilities."""
    frame = pd.DataFrame(
        {
            "from": episode.start,
            "to": episode.end,
            "peak": rate(episode.peak_percent),
            "cause": episode.cause,
            "cure": episode.cure,
            "escape": chance(episode.escape_probability),
            "price reset": chance(episode.cosmetic_probability),
            "lower deficit": chance(episode.fiscal_probability),
            "a year later": chance(episode.lasting_probability),
            "calmer shocks": chance(episode.calmer_probability),
        }
        for episode in episodes
    )
    classes = (
        "The last five columns are probabilities; the deficit is compared with the peak's over the "
        "year after the end, and the year after that. Cause and cure are the classes of the "
        "paper's table 4: an escape if its probability passes 60%, and the first to pass 60% of a "
        "lower deficit in the first year (fiscal reform), a price reset (cosmetic reform) and "
        'calmer shocks. So "cosmetic reform" does not mean that the deficit stayed high.'
    )
    return Table("episodes", frame, classes)


def episode_items(history: History, episodes: Sequence[Episode]) -> list[str | Table]:
    """Give the rule for an episode, and those of a history."""
    rule = (
        f"An episode has at least two months of {history.episode_threshold:g}% or more, and ends "
        f"when {QUIET_MONTHS} months in a row are lower."
    )
    if not episodes:
        return [f"{rule} There is none in these data."]
    if not history.data.was_high:
        return [f"{rule} Inflation was never high, so those in these data are not classed."]
    return [rule, episode_table(episodes)]


def equilibria_items(found: EquilibriumSet, everything: bool) -> list[str | Table]:
    """Tabulate the equilibria in percent a month, and name those that do not exist."""
    frame = tables.equilibria_table(found).iloc[:, 2:].round(2)
    if not everything:
        frame = frame.drop(index="SCE, fixed m and v", level=0)
    caption = (
        "A steady state has no shocks. In a self-confirming equilibrium (SCE) beliefs are right on "
        "average, holding fixed the deficit state m, the volatility state v, or neither. The low "
        "one is stable. A dash means that there is none; only low rational expectations are sought."
    )
    missing = " ".join(tables.missing_equilibria(found))
    return [Table("equilibria", frame, caption), *([missing] if missing else [])]


def _search_section(fit: Fit) -> Section:
    log = fit.search
    optima = fit.tables()["optima"].head(_OPTIMA_SHOWN)
    shown = optima[
        [c for c in optima if c.startswith(("objective", "starts", "lam", "gain", "def"))]
    ]
    text = (
        f"{log.starts_at_best} of {log.starts_run:,} starts reached the best optimum, "
        f"{log.independent_starts_at_best} of them independently. The search found "
        f"{log.distinct_optima} distinct optima, and dropped {log.non_finite} starts where the "
        "likelihood was not finite."
    )
    return Section("Optima found", [text, Table("optima", shown, "The highest optima.")])


def page(history: History) -> Page:
    """Build the report."""
    settings = history.settings
    likelihood = (
        f"Log-likelihood {history.loglik:,.2f}; with the density's edge blurred by "
        f"{settings.edge:g}, which is what a fit maximises, {history.objective:,.2f}. "
        f"Fixed: theta {settings.theta:g}, delta {settings.delta:g}."
    )
    panels = (
        "Top left: the average pull on beliefs at each level of expected inflation; where a curve "
        "crosses zero is an equilibrium, carried across to the right as a line. Seigniorage "
        "is cut off where the most volatile state makes it very large. Inflation is on a "
        "logarithmic scale of the gross rate."
    )
    ranks = "If the predictions are well calibrated, each bar on the left is near the dashed line."
    sections = [
        Section("The history", [_TERMS, Chart("history", five_panels(history), panels)]),
        Section("Episodes", episode_items(history, history.episodes)),
        Section(
            "Estimates" if isinstance(history, Fit) else "Parameters",
            [_parameter_table(history), likelihood],
        ),
        Section("Equilibria", equilibria_items(history.equilibria, everything=False)),
        Section(
            "How well it predicts",
            [calibration_sentence(history), Chart("calibration", calibration(history), ranks)],
        ),
    ]
    topic = "what drove inflation" if history.data.was_high else "inflation was never high"
    return Page(
        title=f"{history.data.name}: {topic}",
        subtitle=f"{history.data.first} to {history.months[-1]}. Sargent, Williams and Zha's "
        f"model ({history.specification}).",
        findings=findings(history),
        sections=sections + ([_search_section(history)] if isinstance(history, Fit) else []),
    )
