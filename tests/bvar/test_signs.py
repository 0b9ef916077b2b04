import numpy as np
import pytest

import lastro
from tests.bvar import reference
from tests.bvar.reference import NAMES, robust, robust_fit, stacked, us_fit

LAG_MATRIX = 0.5 * np.eye(4) + 0.15 * np.eye(4, k=1)
IMPACT = np.array([[-1, 0.6, 0.3, 0.2], [0, 1, 0.5, 0.4], [-0.5, 0.7, -0.8, 0.1], [1, 0.8, 0.2, 1]])
POLICY = "policy: tbilrate[0:1]>0, cpi<0, m1<0, realgdp=0"


def fitted(impact):
    noise = np.random.default_rng(3).normal(size=(202, 4)) @ impact.T
    calm = {"own_mean": 0.5, "drift": 0, "level_noise": 0, "vol_gain": 0, "tail": 0.01}
    return robust(reference.simulated(LAG_MATRIX, noise), fixed=calm)


def true_responses(impact, shock):
    return np.array([np.linalg.matrix_power(LAG_MATRIX, h) @ impact[:, shock] for h in range(17)])


def test_the_bands_of_sign_identified_responses_cover_the_true_ones():
    demand = {"demand": dict.fromkeys(NAMES, "+"), "policy": POLICY.partition(":")[2]}
    result = fitted(IMPACT).irf(signs=demand, draws=500)
    for shock, column in (("policy", 0), ("demand", 1)):
        bands, truth = result.intervals(shock), true_responses(IMPACT, column).T.ravel()
        early = bands.index.get_level_values("step") <= 2
        assert ((bands["lower"] <= truth) & (truth <= bands["upper"]))[early].mean() > 0.9
        assert np.corrcoef(bands["median"], truth)[0, 1] > 0.9
    policy = result.intervals("policy").droplevel("date")
    assert (policy.loc["realgdp", 0] == 0).all() and (policy.loc["cpi", 0] < 0).all()
    assert (policy.loc["tbilrate"].iloc[:2] > 0).all(axis=None) and not result.warnings


def test_zeros_that_leave_one_direction_give_back_the_true_response():
    impact = np.c_[[0, 0, -0.5, 0], IMPACT[:, [0, 1, 3]]]
    result = fitted(impact).irf(signs="cost: m1=0, realgdp=0, tbilrate=0, cpi<0", draws=500)
    np.testing.assert_allclose(result.frame, true_responses(impact, 0), atol=0.12)


def test_recursive_zeros_repeat_the_recursive_results():
    signs, fit = (
        ["c: cpi>0, m1=0, realgdp=0", "d: tbilrate>0, m1=0, realgdp=0, cpi=0"],
        robust_fit(),
    )
    ours, plain = fit.irf(signs=signs), fit.irf()
    np.testing.assert_allclose(ours.frame, plain.frame.iloc[34:], atol=1e-9)
    np.testing.assert_allclose(ours.intervals("c", "cpi"), plain.intervals("cpi", "cpi"), atol=0.04)
    assert ours.dates["2009Q3"].identification.accepted_share == 1

    parts, expected = (h.contributions["cpi"] for h in (fit.history(signs=signs), fit.history()))
    np.testing.assert_allclose(parts["c"], expected["cpi"], atol=1e-9)
    np.testing.assert_allclose(parts["other"], expected["m1"] + expected["realgdp"], atol=1e-9)

    asked = {"horizon": 8, "conditions": "cpi=0.5"}
    ours, plain = fit.forecast(**asked, via="c", signs=signs), fit.forecast(**asked, via="cpi")
    np.testing.assert_allclose(ours.frame, plain.frame, atol=1e-9)
    assert ours.p_value == plain.p_value
    np.testing.assert_allclose(ours.intervals(level=68), plain.intervals(level=68), atol=0.5)


def test_the_share_accepted_is_the_angle_that_two_signs_leave():
    sigma = us_fit().sigma
    angle = np.arccos(sigma[0, 3] / np.sqrt(sigma[0, 0] * sigma[3, 3]))
    found = us_fit().history(signs="s: m1>0, tbilrate>0").identification
    assert found.accepted_share == pytest.approx(1 - angle / np.pi, abs=0.025)


def test_scenario_c_uses_the_responses_that_irf_shows():
    fit = robust_fit()
    result = fit.forecast(
        horizon=8, conditions="tbilrate[1]=1", via="policy", signs=POLICY, bands="simple"
    )
    change = stacked(result.point) - stacked(result.scenarios["A"].point)
    responses = fit.irf(signs=POLICY, draws=200).frame.to_numpy()[:8]
    np.testing.assert_allclose(change, result.shocks["policy"][0] * responses, atol=1e-9)


def test_shocks_that_the_signs_cannot_tell_apart_are_flagged():
    result = us_fit().history(signs=["a: m1>0, cpi>0", "b: m1<0, cpi<0, realgdp>0"])
    assert "do not tell 'a' from 'b'" in result.warnings[-1]


@pytest.mark.parametrize(
    ("signs", "message"),
    [
        ("s: cpi[0:2]>0, cpi[1]<0", "contradicts"),
        ("s: cpi[0:2]>0, sum(cpi[0:2])<0", "none of 2,000,000 rotations"),
        ("s: cpi[0:3]=0, m1>0", "room for 3"),
        ("s: cpi=0", "at least one sign"),
        ([f"{name}: cpi>0" for name in "abcde"], "only as many shocks"),
        ("cpi[0:2]>0", "start with the shock's name"),
        ("s: cpi>1", "Compare each response with 0"),
        ("s: wages>0", "Unknown variable 'wages'"),
        ("s: cpi[3:1]>0", "Cannot read the steps"),
        ({"s": {"cpi": "up"}}, "A sign is"),
    ],
)
def test_restrictions_that_cannot_hold_are_refused(signs, message):
    with pytest.raises(lastro.InputError, match=message):
        us_fit().irf(signs=signs)
