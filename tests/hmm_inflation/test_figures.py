"""Each line of the main figures is the series that its label or title names."""

import numpy as np
import pytest

from lastro import hyperinflation
from tests.hmm_inflation.reference import TOY, TOY_GROSS, as_percent


@pytest.fixture(scope="module")
def history():
    return hyperinflation.filter(as_percent(TOY_GROSS), TOY, kind="percent")


def drawn(figure, title):
    """The lines of the panel whose title starts so, by label."""
    (axes,) = [a for a in figure.axes if (a.get_title("left") or a.get_title()).startswith(title)]
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def assert_shows(points, values, first_month=None, percent=True):
    wanted = np.log1p(np.asarray(values) / 100) if percent else values
    np.testing.assert_allclose(points[:, 1], wanted, atol=1e-12)
    if first_month:
        np.testing.assert_allclose(
            points[:, 0], 2000 + (first_month - 1 + np.arange(len(values))) / 12
        )


def test_the_history(history):
    figure, frame = history.plot(), history.frame
    inflation, chances = drawn(figure, "Inflation"), drawn(figure, "Probabilities")
    assert_shows(inflation["actual"], 100 * (np.array(TOY_GROSS[1:]) - 1), first_month=2)
    assert_shows(inflation["predicted a\nmonth before"], frame["prediction_50"], 2)
    assert_shows([*drawn(figure, "The model's beliefs").values()][-1], frame["belief"], 2)
    for label, series in {
        "low deficit": frame["smoothed_m1_v0"] + frame["smoothed_m1_v1"],
        "escape-provoking\nevent": frame["escape_probability"],
        "cosmetic reform": frame["reform_probability"],
    }.items():
        assert_shows(chances[label], series, 2, percent=False)


def test_a_forecast(history):
    result = history.forecast(12, month="2000-06", above=30, draws=1000)
    figure, series = result.plot(), history.data.series
    fan, risks = drawn(figure, "Inflation"), drawn(figure, "Probability")
    assert_shows(fan["known months"], series[:"2000-06"], 1)
    assert_shows(fan["what happened"], series["2000-06":], 6)
    assert_shows(fan["median"][1:], result.intervals()["median"], 7)
    assert_shows(risks["a month above 30%"], result.above_probability, 7, percent=False)
    assert_shows(risks["a forced cosmetic reform"], result.reform_probability, 7, percent=False)
    (band,) = [c for c in figure.axes[0].collections if c.get_label() == "90% band"]
    top = np.expm1(band.get_paths()[0].vertices[:, 1].max())
    assert 100 * top == pytest.approx(result.intervals()["upper"].max())


def test_the_policies(history):
    result = history.stabilize("2000-06", deficit_path=0.01, horizon=12, draws=1000)
    panels = {a.get_title("left") or a.get_title(): a for a in result.plot().axes}
    assert len(panels) == 6
    for title, axes in panels.items():
        (median,) = [line for line in axes.lines if line.get_label() == "median"]
        assert_shows(median.get_xydata()[1:], result.intervals(policy=title.lower())["median"], 7)
