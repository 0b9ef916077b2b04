import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lastro
from bvar.fit.hyperparameters import as_hyperparameters
from tests.bvar import reference
from tests.bvar.reference import FIXED, LAGS, fit, us_fit, us_table


@pytest.fixture(scope="module")
def estimated():
    return lastro.bvar.fit("example:us", LAGS, model="paper", progress=False)


def test_check_values():
    model = us_fit()
    assert model.scale == pytest.approx([1.068231, 0.818428, 0.574449, 0.831978], abs=1e-6)
    assert model.loglik == pytest.approx(-1010.268997, abs=1e-6)
    assert fit(us_table(), own_mean=0).loglik == pytest.approx(-999.943265, abs=1e-6)
    assert np.diag(model.sigma) == pytest.approx([1.379008, 0.711003, 0.389389, 0.859182], abs=1e-6)
    assert model.outliers == ("1980Q2",) and len(model.warnings) == 1


@settings(max_examples=10)
@given(
    st.fixed_dictionaries({name: st.floats(v / 10, v * 5) for name, v in FIXED.items()}),
    st.floats(-1, 1),
    st.lists(st.tuples(st.integers(LAGS, 200), st.integers(0, 3)), max_size=4),
)
def test_the_likelihood_agrees_with_statsmodels_with_and_without_gaps(hyper, own_mean, gaps):
    table = us_table()
    for cell in gaps:
        table.iloc[cell] = np.nan
    model = fit(table, **hyper, own_mean=own_mean)
    expected = reference.loglik(table.to_numpy(), LAGS, hyper | {"own_mean": own_mean})
    assert model.loglik == pytest.approx(expected, abs=1e-7)
    assert any("missing" in warning for warning in model.warnings) == bool(gaps)


def test_own_mean_may_differ_by_variable():
    values, own_mean = us_table().to_numpy(), [0, 0, 0.5, 1]
    ours = fit(us_table(), own_mean=own_mean).loglik
    assert ours == pytest.approx(reference.loglik(values, LAGS, FIXED | {"own_mean": own_mean}))


def test_without_drift_it_is_the_minnesota_posterior():
    prior = {name: FIXED[name] for name in ("tightness", "cross", "decay", "obs_scale")}
    model = lastro.bvar.fit(
        us_table(), LAGS, model="paper", fixed=prior, drift=False, progress=False
    )
    assert model.headline().startswith("Constant-coefficient")
    equations = reference.equations(us_table().to_numpy(), LAGS, prior)
    for ours, (x, y, mean, variances, s2) in zip(model.coefficients, equations, strict=True):
        x[:, 1] = np.arange(len(x))
        noise = prior["obs_scale"] * s2
        precision = np.diag(1 / variances) + x.T @ x / noise
        expected = np.linalg.solve(precision, mean / variances + x.T @ y / noise)
        expected[0] += expected[1] * (len(x) - 1)
        np.testing.assert_allclose(ours, expected, atol=1e-8)


def test_units_change_the_likelihood_only_by_the_jacobian():
    units = np.array([1e6, 1, 1e-4, 30])
    expected = us_fit().loglik - (202 - LAGS) * np.log(units).sum()
    assert fit(us_table() * units).loglik == pytest.approx(expected, abs=1e-6)


def test_the_search_reaches_the_known_optimum(estimated):
    assert estimated.loglik >= -948.74
    assert estimated.starts_at_best >= 3
    assert estimated.status["level_noise"] == "on lower bound"
    assert estimated.growth_rates == ("m1", "realgdp", "cpi")
    peer = reference.loglik(us_table().to_numpy(), LAGS, estimated.hyperparameters)
    assert estimated.loglik == pytest.approx(peer, abs=1e-7)


def test_standard_errors_match_the_curvature_of_the_likelihood(estimated):
    names = [name for name, status in estimated.status.items() if status == "estimated"]
    best = np.array([estimated.hyperparameters[name] for name in names])

    def at(x):
        values = estimated.hyperparameters | dict(zip(names, x, strict=True))
        hyper = as_hyperparameters(values)
        return dataclasses.replace(estimated._system, hyper=hyper).posterior().loglik

    steps = np.diag(1e-3 * best)
    corners = [
        [at(best + a + b) - at(best + a - b) - at(best - a + b) + at(best - a - b) for a in steps]
        for b in steps
    ]
    hessian = np.array(corners) / (4e-6 * np.outer(best, best))
    errors = [estimated.standard_errors[name] for name in names]
    np.testing.assert_allclose(errors, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=5e-3)
    covariance = estimated.cov_params().loc[names, names] / np.outer(errors, errors)
    np.testing.assert_allclose(
        covariance, np.linalg.inv(-hessian) / np.outer(errors, errors), atol=0.01
    )


def test_lags_are_compared_on_a_common_sample():
    model = lastro.bvar.fit(
        us_table(), "auto", max_lags=LAGS, model="paper", fixed=FIXED, progress=False
    )
    values = us_table().to_numpy()
    expected = [reference.loglik(values[LAGS - p :], p, FIXED) for p in range(1, LAGS + 1)]
    assert model.lag_logliks == pytest.approx(expected, abs=1e-7)
    assert model.lags == np.argmax(expected) + 1


def test_an_explosive_system_is_flagged():
    table = us_table()
    table["cpi"] += 1.04 ** np.arange(len(table))
    model = fit(table)
    assert model.largest_root > 1
    assert any("explosive" in warning for warning in model.forecast(horizon=8).warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(cpi=2.0), "'cpi' is constant"),
        (lambda t: t.assign(cpi=np.arange(202.0)), "'cpi' is predicted by its own past"),
        (
            lambda t: t.assign(cpi=t.m1 - 2 * t.tbilrate + 1),
            "'m1', 'cpi', 'tbilrate' are collinear",
        ),
        (lambda t: t.iloc[:12], "Too few rows.*at least 16"),
        (lambda t: t.assign(cpi=t.cpi.where(np.arange(202) % 3 > 0)), "most in 'cpi'"),
        (lambda t: t.assign(cpi=np.nan), "'cpi' has no values"),
        (lambda t: t.assign(cpi=np.inf), "too large"),
        (lambda t: t.set_axis(["a", "b", "a", "c"], axis=1), "Two columns are named 'a'"),
        (lambda t: pd.concat([t.add_suffix(i) for i in "abcdefgh"], axis=1), "1 to 30"),
    ],
)
def test_unusable_tables_are_refused(change, message):
    with pytest.raises(lastro.InputError, match=message):
        fit(change(us_table()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "lags must be"),
        ({"lags": "four"}, "whole number or 'auto'"),
        ({"lags": 2, "max_lags": 4}, "max_lags is for choosing"),
        ({"fixed": {"tightnes": 1}}, "Did you mean 'tightness'"),
        ({"fixed": {"drift": -1}}, "out of range"),
        ({"fixed": {"own_mean": [1, 0]}}, "each of the 4 variables"),
        ({"fixed": {"drift": 0.1}, "drift": False}, "Drop one"),
        ({"drift": 0.01}, "True or False"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(lastro.InputError, match=message):
        lastro.bvar.fit(us_table(), **options)
