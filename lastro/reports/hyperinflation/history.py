"""The report on a fit, or on a series read at given parameters."""

import pandas as pd

from hmm_inflation import tables
from hmm_inflation.equilibria import EquilibriumSet
from hmm_inflation.fit import Fit
from hmm_inflation.history.episodes import QUIET_MONTHS
from hmm_inflation.history.filtering import History
from lastro.reports.hyperinflation.findings import calibration_sentence, chance, findings, rate
from lastro.reports.hyperinflation.five_panels import calibration, five_panels
from lastro.reports.page import Chart, Page, Section, Table

_OPTIMA_SHOWN = 6
_MEANINGS = {
    "lam": "Response of money demand to expected inflation",
    "gain": "Speed of learning",
    "deficit": "Median monetised deficit",
    "sigma_d": "Spread of the log deficit",
    "sigma_pi": "Spread of log inflation in a cosmetic reform",
    "stay_m": "Monthly chance that the deficit state lasts",
    "stay_v": "Monthly chance that the volatility state lasts",
}
_TERMS = (
    "The government prints money to cover a deficit whose level and volatility switch between "
    "hidden states, and people learn what to expect from past inflation. Each deficit level has a "
    "stable rate of inflation and, above it, an unstable one. Past that, expectations escape: they "
    "push inflation up whatever the deficit does. A fiscal reform lowers the deficit; a cosmetic "
    "one, such as a price freeze, only resets inflation. All of this is inferred from prices alone."
)


def _parameter_table(history: History) -> Table:
    frame = history.estimates if isinstance(history, Fit) else history.tables()["parameters"]
    meanings = []
    for name, value in history.params.items():
        levels = tables.level_names(len(value)) if isinstance(value, list) else ["single"]
        meanings += [_MEANINGS[name] + ("" if v == "single" else f": {v}") for v in levels]
    frame = frame.rename(columns={"std_error": "std. error", "robust_std_error": "robust"})
    frame.insert(0, "meaning", meanings)
    if "status" in frame:
        frame["note"] = frame.pop("status").replace("estimated", "")
        frame = frame if (frame["note"] != "").any() else frame.drop(columns="note")
        return Table("estimates", frame, "Standard errors from the Hessian, and robust (sandwich).")
    return Table("parameters", frame)


def _episode_items(history: History) -> list[str | Table]:
    rule = (
        f"An episode has at least two months of {history.episode_threshold:g}% or more, and ends "
        f"when {QUIET_MONTHS} months in a row are lower."
    )
    if not history.episodes:
        return [f"{rule} There is none in these data."]
    frame = pd.DataFrame(
        {
            "from": episode.start,
            "to": episode.end,
            "peak": rate(episode.peak_percent),
            "cause": episode.cause,
            "cure": episode.cure,
            "escape": chance(episode.escape_probability),
            "fiscal reform": chance(episode.fiscal_probability),
            "cosmetic reform": chance(episode.cosmetic_probability),
            "calmer shocks": chance(episode.calmer_probability),
        }
        for episode in history.episodes
    )
    classes = "The cause is an escape, and the cure the first of the three, if it passes 60%."
    return [Table("episodes", frame, f"{rule} The last four columns are probabilities. {classes}")]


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
        Section("Episodes", _episode_items(history)),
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
    return Page(
        title=f"{history.data.name}: what drove inflation",
        subtitle=f"{history.data.first} to {history.months[-1]}. Sargent, Williams and Zha's "
        f"model ({history.specification}).",
        findings=findings(history),
        sections=sections + ([_search_section(history)] if isinstance(history, Fit) else []),
    )
