"""Inputs on which the paper's model, or its chi-square, gave wrong answers without a warning."""

import numpy as np
import pytest

import lastro


@pytest.fixture
def fit(shared):
    return lambda name, lags, **options: lastro.bvar.fit(
        shared(f"cases/models/{name}.csv"), lags, progress=False, **options
    )


def test_adding_100_to_a_series_changes_no_scenario(fit):
    for name, value in (("survey", -1), ("survey100", 99)):
        model = fit("origin", 2, columns=[name, "gdp", "rate"])
        gdp = model.forecast(horizon=4, conditions={name: value}, bands="simple").point["gdp"]
        assert gdp == pytest.approx([1.07, -0.18, -0.63, -0.65], abs=0.1)  # least squares
    fixed = {k: v for k, v in model.params.items() if k not in ("vol_gain", "tail")}
    paper = fit("origin", 2, columns=[name, "gdp", "rate"], model="paper", fixed=fixed)
    assert "from zero in survey100" in paper.warnings[0]


def test_the_units_of_series_in_logs_change_no_forecast(fit):
    growth = []
    for gdp, cpi in (("gdp", "cpi"), ("gdp_rel", "cpi_rel")):
        model = fit("us_units", 4, columns=[gdp, cpi, "rate"], transform={gdp: "log", cpi: "log"})
        growth.append(model.forecast(horizon=8, bands="simple").point[gdp] - model.data[gdp][-1])
    np.testing.assert_allclose(*growth, atol=1e-6)
    assert growth[0][-1] > 0


def test_two_outliers_are_named_and_do_not_wreck_the_forecast(fit):
    kept, without = fit("covid", 2), fit("covid", 2, exclude="2020Q2:2020Q3")
    assert kept.outliers == ("2020Q2", "2020Q3") and "2020Q2:2020Q3" in kept.warnings[0]
    assert kept.forecast(horizon=4).point["gdp"][0] == pytest.approx(0.44, abs=0.2)
    first = without.forecast(horizon=4).intervals("gdp").iloc[0]
    assert first.tolist() == pytest.approx([0.44 - 0.82, 0.44, 0.44 + 0.82], abs=0.15)


def test_a_value_inside_the_band_is_not_called_implausible(fit):
    result = fit("takeoff", 2, model="paper").forecast(horizon=1, conditions="prices=29")
    assert result.intervals("prices", scenario="A")["lower"].iloc[0] < 29
    assert result.p_value == pytest.approx(0.2, abs=0.03)
