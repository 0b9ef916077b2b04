import numpy as np
import pandas as pd
import pytest

import lastro
from hmm_inflation.model.checks import checked_model
from hmm_inflation.observations import checked_observations
from hmm_inflation.scenarios.basis import Basis
from hmm_inflation.scenarios.fan import FanOptions
from hmm_inflation.scenarios.forecast import forecast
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


QUIET = TOY | {"gain": 0.1, "deficit": 0.01, "sigma_d": 1e-6, "stay_m": 1, "stay_v": 1}
RISING = as_percent(1.02 + np.arange(40) / 1000)


def test_longer_rates_compound_the_known_months_with_the_forecast():
    fan = hyperinflation.forecast(RISING, QUIET, kind="percent", end="2001-09", draws=100)
    prices = (1 + pd.concat([RISING[:"2001-09"], fan.intervals()["median"]]) / 100).cumprod()
    yearly = 100 * prices.pct_change(12)
    december = fan.intervals("december")["median"].to_dict()
    assert december == pytest.approx({y: yearly[f"{y}-12"] for y in (2001, 2002)}, rel=1e-5)
    since = 100 * (prices["2001-10":] / prices["2001-09"] - 1)
    np.testing.assert_allclose(fan.intervals("cumulative")["median"], since, rtol=1e-5)
    assert fan.actual == pytest.approx(RISING["2001-10":].tolist())
    happened = 100 * (1 + RISING / 100).cumprod().pct_change(12)["2001-10":]
    np.testing.assert_allclose(fan.outcome["% over twelve months"], happened)


def test_a_path_for_the_deficit_follows_the_budget_constraint():
    history = hyperinflation.filter(RISING, QUIET, kind="percent")
    path = {"2003-07": 0.5, "2003-09": 0.2}
    found = history.stabilize(deficit_path=path, path_units="present", horizon=6, draws=100)
    belief, pi, wanted = history.beliefs[-1], 1.059, []
    for deficit in (0.01, 0.01, 0.005, 0.005, 0.002, 0.002):
        before, belief = belief, belief + 0.1 * (pi - belief)
        pi = 0.99 * (1 - 0.7 * before) / (1 - 0.7 * belief - deficit)
        wanted.append(100 * (pi - 1))
    median = found.intervals(policy="own deficit path")["median"]
    assert median.tolist() == pytest.approx(wanted, abs=1e-4)


def test_a_fiscal_reform_with_a_reset_is_at_its_steady_state_at_once():
    found = hyperinflation.stabilize(RISING, QUIET, kind="percent", deficit=0.004, draws=100)
    low = np.roots([0.7, 0.004 - 1 - 0.99 * 0.7, 0.99]).min()
    median = found.intervals(policy="fiscal reform with reset")["median"]
    np.testing.assert_allclose(median, 100 * (low - 1), atol=1e-4)
    assert not found.warnings
    balanced = hyperinflation.stabilize(RISING, QUIET, kind="percent", deficit=1e-4, draws=100)
    fall = -balanced.intervals("cumulative", policy="fiscal reform")["median"].min()
    assert f"falls by as much as {fall:.0f}%" in balanced.warnings[0]


def test_no_change_is_said_to_calm_only_by_reform_when_it_does():
    params = QUIET | {"gain": 0.3, "sigma_d": 0.05, "reset_beliefs": True}
    escaping, settling = as_percent(np.linspace(1.3, 1.42, 12)), as_percent(np.full(12, 1.15))
    for series, forced in ((escaping, True), (settling, False)):
        found = hyperinflation.stabilize(series, params, kind="percent", draws=1000)
        fan = found.scenarios["no change"]
        assert fan.percentiles["50%"][-1] < series.iloc[-1] / 2
        assert fan.calms_only_by_reform == forced == (fan.reform_probability[-1] > 0.9)
        assert any("only because the model forces" in text for text in found.warnings) == forced


def test_draws_of_the_parameters_give_the_mixture_of_their_forecasts():
    data = checked_observations(RISING, 0.01)
    low, high = (checked_model(QUIET | {"deficit": deficit}) for deficit in (0.005, 0.02))
    options = FanOptions(horizon=1, above=6, draws=2000)
    alone = [forecast(data, Basis(model), options) for model in (low, high)]
    assert [fan.above_probability[0] for fan in alone] == [0, 1]
    assert "takes the parameters, given, as exact" in alone[1].warnings[-1]
    mixed = forecast(data, Basis(low, (low,) * 200 + (high,) * 50, ("A doubt.",)), options)
    assert mixed.above_probability[0] == pytest.approx(0.2)
    assert mixed.percentiles["95%"] == pytest.approx(alone[1].percentiles["50%"], rel=1e-4)
    assert mixed.warnings == ("A doubt.",)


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
        ({"deficit_path": "2000-03=0.01"}, "runs from 2001-01 to 2002-12"),
        ({"deficit_path": "0.01,x"}, "value for 2001-02"),
        ({"deficit_path": [0.01] * 25}, "has 25 values"),
        ({"path_units": "limit"}, "there is none"),
        ({"actual": [1, 2]}, "must be a pandas Series"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(lastro.InputError, match=message):
        hyperinflation.stabilize(SERIES, TOY, kind="percent", **options)
