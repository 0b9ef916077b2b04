import numpy as np
import pytest

import lastro
from lastro import hyperinflation
from tests.hmm_inflation.reference import TOY, TOY_GROSS, as_percent

SERIES = as_percent(TOY_GROSS)
OPTIONS = {"kind": "percent", "draws": 40_000, "horizon": 12}


@pytest.mark.parametrize("learning", ["constant", "by-state", "weighted"])
@pytest.mark.parametrize("known", [7, 9])
def test_the_first_simulated_month_is_the_filters_one_step_prediction(learning, known):
    gain = 0.3 if learning == "constant" else [0.45, 0.2]
    params = TOY | {"gain": gain, "learning": learning, "reset_beliefs": True, "edge": 0}
    row = hyperinflation.filter(SERIES, params, kind="percent").frame.iloc[known - 1]
    options = OPTIONS | {"horizon": 1, "above": row["prediction_84"]}
    fan = hyperinflation.forecast(SERIES[:known], params, **options)
    assert fan.months == (str(row.name),)
    assert fan.above_probability[0] == pytest.approx(0.16, abs=0.008)
    assert fan.escape_probability[0] == pytest.approx(row["escape_probability"], abs=0.01)
    assert fan.reform_probability[0] == pytest.approx(row["reform_probability"], abs=0.01)
    assert fan.percentiles["50%"][0] == pytest.approx(row["prediction_50"], rel=0.03, abs=0.1)


def test_without_shocks_a_forecast_is_the_deterministic_recursion():
    quiet = TOY | {"deficit": 0.01, "sigma_d": 1e-6, "stay_m": 1, "stay_v": 1}
    belief, pi, wanted = 1.02, 1.03, []
    for _ in range(12):
        before, belief = belief, belief + 0.3 * (pi - belief)
        pi = 0.99 * (1 - 0.7 * before) / (1 - 0.7 * belief - 0.01)
        wanted.append(100 * (pi - 1))
    fan = hyperinflation.forecast(SERIES[:2], quiet, kind="percent", horizon=12, draws=100)
    assert fan.percentiles["95%"] == pytest.approx(wanted, abs=1e-4)


def test_policies_do_what_they_say():
    params = TOY | {"gain": 0.2, "sigma_d": [0.3, 0.2], "sigma_pi": 0.01}
    series = as_percent(np.append(np.full(30, 1.15) + np.arange(30) / 1000, [1.0, 1.0]))
    options = OPTIONS | {"horizon": 60, "draws": 2000, "month": "2002-06"}
    found = hyperinflation.stabilize(series, params, **options)
    median = {name: np.log1p(fan.percentiles["50%"] / 100) for name, fan in found.scenarios.items()}
    rest = hyperinflation.equilibria(params)
    assert (found.current_deficit, found.reform_deficit) == (0.02, 0.005)
    assert median["fiscal reform"][-1] == pytest.approx(rest.sce_fixed_m[1][0], abs=0.002)
    for name in ("no change", "cosmetic reform", "credible reform"):
        assert median[name][-1] == pytest.approx(rest.sce_fixed_m[0][0], abs=0.015)
    for name in ("cosmetic reform", "credible reform"):
        assert median[name][0] == pytest.approx(rest.steady_states[0][0], abs=0.002)
    # Beliefs that fall raise the demand for money, so inflation undershoots unless they are reset.
    assert median["cosmetic reform"][5] < rest.steady_states[0][0] - 0.02
    assert median["credible reform"][5] == pytest.approx(rest.steady_states[0][0], abs=0.01)

    cut = hyperinflation.stabilize(series[:30], params, **options)
    assert cut.tables()["paths"].equals(found.tables()["paths"])
    deeper = hyperinflation.stabilize(series, params, deficit=0.001, **options)
    assert deeper.scenarios["fiscal reform"].percentiles["50%"][-1] < 0


def test_the_papers_economies_share_their_draws_and_the_first_inflates_more():
    first, second = (hyperinflation.simulate(f"published:economy{n}", seed=3) for n in (1, 2))
    assert first.mean_state == second.mean_state
    high = np.equal(first.mean_state, 0)
    assert np.median(first.percent[high]) > 3 * np.median(second.percent[high])
    assert first == hyperinflation.simulate("published:economy1", seed=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon must be"),
        ({"draws": 10**9}, "draws must be"),
        ({"month": "1999-12"}, "from 2000-01 to 2000-12"),
        ({"month": "2000-01"}, "conditions on 2000-01"),
        ({"deficit": 0.5}, "no steady state"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(lastro.InputError, match=message):
        hyperinflation.stabilize(SERIES, TOY, kind="percent", **options)
