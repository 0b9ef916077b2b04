"""Every fit has one shape. Each kind of result has a saved file, so none escapes this test."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lastro
from estimation.results.fit import Fit

SAVED = sorted(Path(__file__).parent.glob("compatibility/format_*/*fit*.json"))


@pytest.fixture(params=SAVED, ids=lambda path: path.stem)
def fit(request):
    return lastro.load(request.param)


def test_the_tables_agree_with_one_another(fit):
    table, limits, covariance = fit.estimates, fit.conf_int(), fit.cov_params()
    assert isinstance(fit, Fit) and isinstance(table, pd.DataFrame)
    for index in (limits.index, covariance.index, covariance.columns):
        assert index.equals(table.index)
    errors = table["std_error"].to_numpy(float)
    assert np.isfinite(errors).any()
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), errors, rtol=1e-6)
    np.testing.assert_allclose(limits["upper"] - limits["lower"], 2 * 1.959964 * errors, rtol=1e-6)


def test_the_criteria_follow_from_the_likelihood(fit):
    assert 0 < fit.df_model <= len(fit.estimates)
    assert fit.aic == pytest.approx(2 * fit.df_model - 2 * fit.loglik)
    assert fit.bic - fit.aic == pytest.approx(fit.df_model * (math.log(fit.nobs) - 2))


def test_it_describes_and_draws_itself(fit):
    assert fit.estimates.index[0] in fit.summary()
    assert isinstance(fit.plot(), Figure)


def test_changing_what_it_hands_out_leaves_it_as_it_was(fit):
    before = fit.to_json()
    params, table = fit.params, fit.estimates
    params[next(iter(params))] = table.iloc[0, 0] = 12345.0
    assert fit.to_json() == before
    assert 12345.0 not in fit.estimates["estimate"].to_numpy()
