import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import lastro
from dge.olg.calibration import TARGETS, calibrate, require_steady_state
from dge.olg.catalogue import PARAMETERS
from estimation.errors import InputError
from estimation.runtime.jit import quick_jit

DEFAULTS = {name: PARAMETERS[name].default for name in TARGETS}
LOW_INFLATION = {"inflation0": 0.05, "inflation_tax0": 0.002}
compiled = quick_jit(calibrate, static_argnums=(0,))


def calibrated(stages, changes):
    parameters, plan = jax.device_get(compiled(stages, DEFAULTS | changes))
    return parameters, plan["c"], np.append(plan["m"], 0), np.pad(plan["s"], 1), plan["q"]


def income(p, stages):
    wages = p["omega"] * p["wage"] * p["employment0"] / (stages - 1)
    unearned = (p["alpha"] + p["inflation_tax0"] - p["gov_spending0"]) / stages
    return np.append(np.full(stages - 1, wages), 0) + unearned


def assets(p, m, s):
    return np.append(0, m[:-1] / (1 + p["inflation0"]) + (1 + p["r0"]) * s[:-1])


def assert_is_steady_state(stages, changes):
    p, c, m, s, q = calibrated(stages, changes)
    a, q_next = assets(p, m, s), np.append(q, 1 / c[-1])
    np.testing.assert_allclose(c + m + s, income(p, stages) + a, atol=1e-9)
    np.testing.assert_allclose([m.sum(), s.sum()], [p["money0"], p["savings0"]], atol=1e-9)
    for slack, multiplier in [
        (m[:-1], 1 - p["beta"] * c[:-1] * q_next / (1 + p["inflation0"])),
        (s[1:-1], 1 - p["beta"] * (1 + p["r0"]) * q_next[1:] / q),
        ((a - s)[1:-1], q * c[1:-1] - 1),
    ]:
        np.testing.assert_allclose(np.minimum(slack, multiplier), 0, atol=1e-9)
    assert c.min() > 0 and p["wage"] > 0


def test_the_steady_state_matches_an_independent_implementation(solve):
    expected = {
        "tfp": 0.09230769,
        "r0": 0.04524887,
        "money0": 0.15597341,
        "gov_capital": 1.10314932,
        "beta": 1.34803431,
        "savings0": 0.27119337,
        "eta": 48.89499974,
        "wage": 0.04432344,
        "c": [0.05891317, 0.08301051, 0.11696440, 0.13828716, 0.13828716, 0.15247794],
        "m": [0.07937399, 0.05527666, 0.02132276, 0, 0, 0],
        "s": [0, 0.03866244, 0.06733669, 0.08076975, 0.08442449, 0],
        "gdp": 1,
        "deficit": 0,
    }
    for experiment in ("baseline", "collor"):
        for name, value in expected.items():
            ours = solve(experiment).steady_state[name]
            np.testing.assert_allclose(ours, value, atol=1e-8, rtol=0, err_msg=name)


@pytest.mark.parametrize("stages", [3, 60])
@pytest.mark.parametrize("changes", [{}, {"inflation0": 0.05, "inflation_tax0": 0.005}])
def test_short_and_long_plans_satisfy_the_optimality_conditions(stages, changes):
    assert_is_steady_state(stages, changes)


@settings(max_examples=150)
@given(
    st.fixed_dictionaries(
        {
            "alpha": st.floats(0.1, 0.7),
            "employment0": st.floats(0.5, 200),
            "inflation0": st.floats(0.01, 5),
            "inflation_tax0": st.floats(1e-4, 0.2),
            "gov_spending0": st.floats(0, 0.5),
            "low_wage_share": st.floats(0.3, 0.9),
        }
    )
)
def test_any_targets_are_matched_or_else_refused(changes):
    try:
        require_steady_state(6, *(DEFAULTS | changes).values())
    except InputError:
        assert np.isnan(calibrated(6, changes)[0]["beta"])
    else:
        assert_is_steady_state(6, changes)


@pytest.mark.parametrize("changes", [{}, LOW_INFLATION])
def test_the_plan_is_what_a_general_optimiser_chooses(changes):
    p, c, *_ = calibrated(6, changes)

    def consumption_and_slack(x):
        m, s = np.append(x[:5], 0), np.pad(x[5:], 1)
        slack = assets(p, m, s) - s
        return income(p, 6) + slack - m, slack[1:-1]

    best = minimize(
        lambda x: -(p["beta"] ** np.arange(6)) @ np.log(consumption_and_slack(x)[0].clip(1e-9)),
        np.full(9, 0.01),
        bounds=[(0, 0.11)] * 9,
        constraints={"type": "ineq", "fun": lambda x: consumption_and_slack(x)[1]},
        tol=1e-13,
    )
    np.testing.assert_allclose(c, consumption_and_slack(best.x)[0], atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"wage_premium": 3}, "leaves low-wage workers no pay"),
        ({"gov_spending0": 0.99}, "government takes more"),
        ({"inflation0": 0.02}, "cannot afford to hold money0"),
        ({"inflation_tax0": 1e-4}, "nobody holds savings"),
        ({"n_stages": 150}, "too little for wages"),
        ({"n_stages": 2}, "from 3 to 200"),
    ],
)
def test_impossible_targets_are_refused_with_their_cause(changes, words):
    with pytest.raises(InputError, match=words):
        lastro.solve("olg", "baseline", parameters=changes)
