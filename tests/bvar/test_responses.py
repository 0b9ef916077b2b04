import numpy as np
import pytest
from statsmodels.tsa.vector_ar.var_model import ma_rep

import lastro
from tests.bvar import reference
from tests.bvar.reference import FIXED, LAGS, NAMES, fit, stacked, us_fit, us_table


@pytest.fixture(scope="module")
def peers():
    return [peer.smooth() for peer in reference.state_spaces(us_table().to_numpy(), LAGS, FIXED)]


def cube(by_shock):
    return np.stack([stacked(part) for part in by_shock.values()], axis=2)


def expected_responses(states):
    return ma_rep(reference.lag_matrices(states), 16) @ np.linalg.cholesky(us_fit().sigma)


def test_check_values():
    first = stacked(us_fit().irf().dates["2009Q3"].point["m1"])
    assert first[0] == pytest.approx([1.174312, -0.053744, -0.186398, -0.363276], abs=1e-6)
    assert first[4] == pytest.approx([0.047095, 0.026455, 0.000244, -0.120107], abs=1e-6)


@pytest.mark.parametrize("smoothed", [False, True])
def test_two_dates_use_their_own_coefficients(peers, smoothed):
    result = us_fit().irf(dates=["2007Q4", "1979Q4"], cumulate=["cpi"], smoothed=smoothed)
    assert list(result.dates) == ["1979Q4", "2007Q4"]
    for date, at in result.dates.items():
        period = us_table().index.get_loc(date) - LAGS
        states = [(p.smoothed_state if smoothed else p.filtered_state)[:, period] for p in peers]
        expected = expected_responses(np.array(states))
        expected[:, 2] = expected[:, 2].cumsum(axis=0)
        np.testing.assert_allclose(cube(at.point), expected, atol=1e-7)
        band = at.bands["m1"]["cpi"]
        edges = [band["lower_90"], band["lower_68"], expected[:, 2, 0], band["upper_68"]]
        assert (np.diff([*edges, band["upper_90"]], axis=0) > 0).all()


def test_variance_shares_split_the_forecast_error_variance():
    shares = cube(us_fit().irf().dates["2009Q3"].variance_shares)
    loadings = reference.dense_future(us_fit(), 17)[1].reshape(17, 4, 17, 4)
    by_shock = (loadings**2).sum(axis=2)
    np.testing.assert_allclose(shares, by_shock / by_shock.sum(axis=2, keepdims=True), atol=1e-10)


def test_smoothed_paths_and_their_sums_agree_with_statsmodels(peers):
    paths, peer = us_fit().paths(), peers[3]
    one = np.eye(18)
    terms = {"level": one[0], "slope": one[1], "cpi(-2)": one[8], "cpi(sum)": one[4::4].sum(axis=0)}
    for term, weights in terms.items():
        path = paths.path("tbilrate", term)
        variance = weights @ peer.smoothed_state_cov.T @ weights
        np.testing.assert_allclose(path["mean"], weights @ peer.smoothed_state, atol=1e-8)
        np.testing.assert_allclose(path["deviation"] ** 2, variance, rtol=1e-5)


def test_without_any_shock_history_follows_its_baseline(peers):
    history = us_fit().history()
    path = list(us_table().to_numpy()[:LAGS])
    for states in np.array([peer.smoothed_state for peer in peers]).transpose(2, 0, 1):
        path.append(states[:, 0] + states[:, 2:] @ np.ravel(path[: -LAGS - 1 : -1]))
    np.testing.assert_allclose(stacked(history.baseline), path[LAGS:], atol=1e-6)
    first = [[history.contributions[name][shock][0] for shock in NAMES] for name in NAMES]
    impact = np.linalg.cholesky(us_fit().sigma)
    np.testing.assert_allclose(first, impact * stacked(history.shocks)[0], atol=1e-12)


def test_history_fills_a_hole_and_keeps_what_was_observed():
    table = us_table()
    table.iloc[100:103, 3] = np.nan
    values = stacked(fit(table).history().values)
    seen = table.iloc[LAGS:].notna().to_numpy()
    np.testing.assert_array_equal(values[seen], table.to_numpy()[LAGS:][seen])
    np.testing.assert_allclose(values[~seen], us_table().iloc[100:103, 3], atol=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dates": "1959Q3"}, "from 1960Q2 to 2009Q3"),
        ({"dates": "lately"}, "as a date"),
        ({"dates": [f"{year}Q1" for year in range(1990, 1995)]}, "At most 4"),
        ({"cumulate": "gdp"}, "Unknown variable 'gdp'"),
        ({"draws": 10**6}, "the limit is"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(lastro.InputError, match=message):
        us_fit().irf(**options)
