"""Conditions on means, sums and ranges."""

import numpy as np
import pytest
from scipy import optimize, stats

import lastro
from tests.bvar import reference
from tests.bvar.reference import fit, robust_fit, stacked, us_fit, us_table


def test_a_mean_and_a_sum_are_met_by_gaussian_conditioning_from_a_ragged_end():
    table = us_table()
    table.iloc[-1, 1] = np.nan
    model, conditions = fit(table), ["mean(cpi[2009Q2:2010Q1])=1", "sum(realgdp[2:5])=4"]
    result = model.forecast(horizon=7, conditions=conditions, bands="simple")
    assert np.r_[table["cpi"].iloc[-2:], result.point["cpi"][:2]].mean() == pytest.approx(1)

    free, loadings = reference.dense_future(model, 7, dropped=1)
    seen = np.vstack([table.iloc[-1], np.full((7, 4), np.nan)])
    mean = reference.condition(free, loadings @ loadings.T, seen)[0]
    rows = np.zeros((2, 8, 4))
    rows[0, 1:3, 2] = rows[1, 2:6, 1] = 1
    rows, wanted = rows.reshape(2, -1), [4 - table["cpi"].iloc[-2:].sum(), 4]
    shocks = np.linalg.pinv(rows @ loadings[:, 4:]) @ (wanted - rows @ mean)
    np.testing.assert_allclose(stacked(result.point).ravel(), (mean + loadings[:, 4:] @ shocks)[4:])
    assert result.p_value == pytest.approx(stats.chi2.sf(shocks @ shocks, 2))


def test_the_point_within_ranges_needs_the_smallest_shocks():
    conditions = ["tbilrate[1:8]>=0.15", "mean(cpi[1:4])<=0.2"]
    result = us_fit().forecast(horizon=8, conditions=conditions, bands="simple", draws=200)
    free, loadings = reference.dense_future(us_fit(), 8)
    rows = np.vstack([np.eye(32)[3::4], -np.eye(32)[2:16:4].mean(axis=0)])
    limit = optimize.LinearConstraint(rows @ loadings, np.r_[[0.15] * 8, -0.2] - rows @ free)
    best = optimize.minimize(lambda e: e @ e, np.zeros(32), constraints=limit, tol=1e-13)
    np.testing.assert_allclose(stacked(result.shocks).ravel(), best.x, atol=1e-5)
    assert "tbilrate at least 0.15 from 2009Q4 to 2011Q3" in result.headline()


def test_simple_bands_within_a_range_are_those_of_a_truncated_normal():
    result = us_fit().forecast(horizon=8, conditions="cpi[3]<=0.3", bands="simple", draws=4000)
    free, loadings = reference.dense_future(us_fit(), 8)
    mean, sd = free[10], np.linalg.norm(loadings[10])
    expected = stats.truncnorm.ppf([0.05, 0.5, 0.95], -np.inf, (0.3 - mean) / sd, mean, sd)
    assert result.intervals("cpi").iloc[2].tolist() == pytest.approx(expected, abs=0.06 * sd)


def test_full_bands_stay_within_ranges_and_a_slack_range_changes_nothing():
    asked = {"horizon": 8, "draws": 200, "levels": [99]}
    result = robust_fit().forecast(conditions="0.5<=tbilrate[1:4]<=1", via="m1", **asked)
    for key in "BC":
        bands = result.intervals("tbilrate", 99, scenario=key).iloc[:4]
        assert bands["lower"].between(0.5, 0.6).all() and bands["upper"].between(0.9, 1).all()
    slack = robust_fit().forecast(conditions="tbilrate[1:4]<=500", **asked)
    np.testing.assert_allclose(slack.intervals(level=99), slack.intervals(level=99, scenario="A"))
    assert slack.p_value == 1 and slack.shock_sum_of_squares == pytest.approx(0)


def test_one_shock_can_meet_a_target_under_more_ranges_than_it_has_values():
    conditions = ["mean(cpi[5:8])=0.8", "tbilrate>=0.1"]
    result = us_fit().forecast(
        horizon=8, conditions=conditions, via="m1", bands="simple", draws=200
    )
    free, loadings = reference.dense_future(us_fit(), 8)
    rows = np.vstack([np.eye(32)[18::4].mean(axis=0), np.eye(32)[3::4]])
    lower, upper = np.r_[0.8, [0.1] * 8] - rows @ free, np.r_[0.8, [np.inf] * 8] - rows @ free
    slopes = rows @ loadings[:, ::4]
    limits = [optimize.LinearConstraint(slopes[i], lower[i], upper[i]) for i in range(9)]
    best = optimize.minimize(lambda e: e @ e, np.zeros(8), constraints=limits, tol=1e-13)
    assert best.success and result.point["tbilrate"].min() == pytest.approx(0.1)
    np.testing.assert_allclose(result.shocks["m1"], best.x, atol=1e-4)
    assert result.intervals("tbilrate")["lower"].min() == pytest.approx(0.1)
    with pytest.raises(lastro.InputError, match="no cpi shocks keep the path"):
        us_fit().forecast(horizon=8, conditions="m1[1]<=-3", via="cpi")


def test_a_target_for_the_year_can_be_differentiated():
    def rate(target):
        asked = {"horizon": 4, "conditions": f"mean(cpi[2009])={target}"}
        return us_fit().forecast(**asked, bands="simple").point["tbilrate"]

    found = lastro.sensitivity(us_fit(), of="tbilrate", horizon=4, conditions="mean(cpi[2009])=1")
    assert found.value == pytest.approx(rate(1))
    assert found.derivatives["mean(cpi[2009Q1:2009Q4])"] == pytest.approx(rate(2) - rate(1))
