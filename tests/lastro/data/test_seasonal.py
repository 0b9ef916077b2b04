import numpy as np
import pandas as pd
import pytest

import lastro

PATTERN = np.array([1.2, 0.4, 0.8, 0, -0.3, -0.6, -0.2, -0.5, -0.4, -0.1, -0.6, 0.3]) / 100


def removed(rates):
    """Give what adjustment takes out of log rates, to which the pattern was added."""
    months = pd.period_range("1970-01", periods=len(rates), freq="M")
    rates = rates + PATTERN[months.month - 1]
    percent = pd.Series(100 * np.expm1(rates), index=months)
    adjusted = lastro.read(percent, kind="percent", seasonal=True)
    return rates - np.log1p(adjusted.to_numpy() / 100)


@pytest.mark.parametrize("trend", [0, 0.0005])
def test_an_exact_pattern_is_recovered(trend):
    np.testing.assert_allclose(removed(0.02 + trend * np.arange(120))[:12], PATTERN, atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_hyperinflation_does_not_distort_the_pattern(seed):
    generator = np.random.default_rng(seed)
    rates = generator.normal(0.01, 0.002, 300)
    rates[120:168] = generator.lognormal(np.linspace(-3, -0.8, 48), 0.5)
    rates[163] = 1.6
    effects = removed(rates)
    np.testing.assert_allclose(effects, np.tile(PATTERN, 25), atol=0.0025)
    assert effects.sum() == pytest.approx(0, abs=1e-12)
    by_month = rates.reshape(-1, 12).mean(axis=0)
    assert np.abs(by_month - by_month.mean()).max() > 0.03  # Monthly means miss by far more.


def test_adjustment_is_noted_done_once_and_needs_three_years(percent, refusal):
    adjusted = lastro.read(percent, seasonal=True)
    assert adjusted.attrs["notes"] == ["The data are seasonally adjusted."]
    pd.testing.assert_series_equal(lastro.read(adjusted, seasonal=True), adjusted)
    assert "needs 3 full years" in refusal(percent[:35], seasonal=True)
