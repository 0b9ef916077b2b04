"""Likelihoods, histories and forecasts at given values, against Dynare and closed forms."""

import json
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import lastro
from estimation.runtime.fingerprints import fingerprint
from tests.dge.estimation.variants import NK, VARIANTS

DYNARE = json.loads((Path(__file__).parent / "nk_dynare.json").read_text())


def evaluated(*arguments, **options):
    return lastro.dge.estimate(*arguments, at_start=True, **options)


@pytest.mark.parametrize("name", VARIANTS)
def test_likelihood_prior_smoother_and_forecast_are_dynares(name, write):
    fit, known = evaluated(write(*VARIANTS[name])), DYNARE[name]
    assert (fit.loglik, fit.log_prior) == pytest.approx(
        (known["loglik"], known["log_prior"]), abs=1e-6
    )
    history = fit.history()
    assert history.smoothed["x"][[-50, -1]] == pytest.approx(known["x"], abs=1e-6)
    assert history.shocks["e_cost"][[-50, -1]] == pytest.approx(known["e_cost"], abs=1e-6)
    assert fit.forecast(4).point["tbilrate"][[0, -1]] == pytest.approx(known["tbilrate"], abs=1e-6)


def cagan(last, now, next, p):
    return {
        "money": now.m - p.rho * last.m - now.e,
        "prices": now.m - jnp.log(now.price / p.level) + p.alpha * jnp.log(next.price / now.price),
    }


CAGAN = lastro.dge.Model(
    cagan,
    variables={"m": 0.0, "price": 1.0},
    parameters={"rho": 0.5, "alpha": 2.0, "level": 3.0, "sd": 1.0},
    shocks={"e": "sd"},
)
PRICES = pd.DataFrame({"price": 3 + np.random.default_rng(0).normal(size=30)})
PRICES.iloc[[0, 7]] = np.nan


@settings(max_examples=12)
@given(
    st.floats(-0.95, 0.95), st.floats(0.1, 9), st.floats(1, 5), st.floats(0.1, 2), st.floats(0, 1)
)
def test_the_likelihood_is_the_joint_normal_density(rho, alpha, level, sd, noise):
    values = {"rho": rho, "alpha": alpha, "level": level, "sd": sd, "stderr price": noise}
    fit = evaluated(CAGAN, PRICES, fixed=values)
    size = level * sd / (1 + alpha * (1 - rho))
    cov = size**2 / (1 - rho**2) * linalg.toeplitz(rho ** np.arange(30)) + noise**2 * np.eye(30)
    seen = PRICES["price"].notna().to_numpy()
    law = stats.multivariate_normal(np.full(28, level), cov[seen][:, seen])
    assert fit.loglik == pytest.approx(law.logpdf(PRICES["price"][seen]), rel=1e-8)


def test_the_gradient_is_that_of_the_log_posterior():
    priors = dict.fromkeys(["alpha", "level", "sd", "stderr price"], "gamma_pdf(2, 1)")
    options = {"priors": priors | {"rho": "beta_pdf(0.6, 0.2)"}}
    fit = evaluated(CAGAN, PRICES, gradient=True, **options)
    for name, value in fit.params.items():
        up, down = (
            evaluated(CAGAN, PRICES, start={name: value + step}, **options).objective
            for step in (1e-5, -1e-5)
        )
        assert fit.gradient[name] == pytest.approx((up - down) / 2e-5, rel=1e-6)


def test_loglinear_takes_the_logs_of_the_data_unless_they_are_logs(tmp_path):
    text = "var y; varexo e; model; y = 2^0.5*y(-1)^0.5*exp(e); end; initval; y = 1; end;"
    text += "shocks; var e = 0.01; end; varobs y; estimation(loglinear%s);"
    logs = np.array([0.6, 0.8, 0.7])
    law = stats.multivariate_normal([np.log(2)] * 3, linalg.toeplitz([1, 0.5, 0.25]) * 0.01 / 0.75)
    for option, values in (("", np.exp(logs)), (", logdata", logs)):
        (tmp_path / "m.mod").write_text(text % option)
        fit = evaluated(tmp_path / "m.mod", pd.DataFrame({"y": values}))
        assert fit.loglik == pytest.approx(law.logpdf(logs))


def test_a_mode_file_gives_the_starts_by_name_or_in_dynares_order(write):
    path = write(options="datafile=us, mode_file=mode")
    values = [0.11, 0.12, 0.13, 0.2, 1.4, 0.6, 0.6, 0.6, 0.5, 0.5, 4]
    scipy.io.savemat(path.parent / "mode.mat", {"xparam1": np.array(values)[:, None]})
    assert [*evaluated(path).params.values()] == values[3:] + values[:3]
    names = np.array(["e_cost", "gone", "kappa"], object)
    scipy.io.savemat(path.parent / "mode.mat", {"xparam1": [0.3, 9, 0.4], "parameter_names": names})
    found = evaluated(path, start={"kappa": 0.25}).params
    assert (found["stderr e_cost"], found["kappa"], found["phi_pi"]) == (0.3, 0.25, 1.5)
    assert evaluated(path, mode_file=False).loglik == pytest.approx(DYNARE["plain"]["loglik"])


def test_columns_dates_and_fixed_values_may_be_given_instead(write, us):
    renamed = us.rename(columns={"cpi": "Prices, all"})
    options = {"first_obs": "1985Q1", "nobs": 60, "presample": 3, "fixed": {"kappa": 0.1}}
    fit = evaluated(write(), renamed, observed={"cpi": "Prices, all"}, **options)
    assert (fit.loglik, fit.nobs) == (pytest.approx(DYNARE["window"]["loglik"]), 57)
    assert fit.status["kappa"] == "fixed"


def test_shocks_and_initial_conditions_add_up_to_the_data(write, us):
    history = evaluated(write()).history()
    for name in us:
        assert history.decomposition(name).sum(axis=1).to_numpy() == pytest.approx(
            us[name].to_numpy()
        )
    own = history.decomposition("demand")
    assert np.abs(own[["e_cost", "e_policy", "steady state"]]).max().max() < 1e-9
    expected = np.convolve(history.shocks["e_demand"], 0.7 ** np.arange(len(us)))[: len(us)]
    assert own["e_demand"].to_numpy() == pytest.approx(expected)


def test_a_conditional_forecast_is_the_conditional_normal():
    fit = evaluated(CAGAN, PRICES)
    last, steps = (PRICES["price"].iloc[-1] - 3) / 1.5, np.arange(1, 5)
    moves = np.tril(linalg.toeplitz(0.5 ** (steps - 1)))
    mean, cov = last * 0.5**steps, moves @ moves.T
    found = fit.forecast(4, conditions="m[3]=2")
    assert found.unconditional["m"] == pytest.approx(mean)
    assert found.point["m"] == pytest.approx(mean + cov[2] / cov[2, 2] * (2 - mean[2]))
    spread = np.sqrt(np.diag(cov) - cov[2] ** 2 / cov[2, 2])
    band = found.intervals("m")
    assert (band["upper"] - band["lower"]).to_numpy() == pytest.approx(
        3.29 * spread, rel=0.06, abs=1e-6
    )
    assert found.p_value == pytest.approx(stats.chi2.sf((2 - mean[2]) ** 2 / cov[2, 2], 1))


def test_only_the_named_shock_meets_a_condition(write):
    fit = evaluated(write())
    found = fit.forecast(6, conditions=["tbilrate[2008]=1", "cpi[6]>=0.9"], via="e_policy")
    assert found.point["tbilrate"][:4] == pytest.approx(1)
    assert found.intervals("cpi", 95)["lower"].iloc[5] >= 0.9 - 1e-9
    assert found.point["demand"] == pytest.approx(found.unconditional["demand"])
    with pytest.raises(lastro.InputError, match="cannot be met"):
        fit.forecast(conditions="demand[1]=1", via="e_policy")


WALK = NK.replace("rho_c*cost", "cost")


@pytest.mark.parametrize(
    ("text", "command", "options", "message"),
    [
        (NK, "", {"fixed": {"stderr e_cost": 0}}, "too few shocks: 3 series.*'stderr realgdp'"),
        (NK, "", {"observed": {"r": "cpi", "tbilrate": "tbilrate"}}, "ties r, tbilrate together"),
        (NK, "", {"observed": ["x"]}, "no series of that name.*observed="),
        (NK, "", {"observed": {"y": "cpi"}}, "Unknown variable to observe 'y'"),
        (NK, "", {"start": {"rho_r": 1.2}}, r"rho_r starts at 1.2, outside.*beta_pdf\(0.7, 0.1\)"),
        (NK, "", {"start": {"phi_pi": 0.5}}, "indeterminate.*start="),
        (WALK, "", {}, 'not stationary.*cost.*initial="wide"'),
        (WALK, ", diffuse_filter", {}, "no diffuse filter"),
        (NK, ", lik_init=4", {}, "lik_init=4 is not offered"),
        (NK, ", endogenous_prior", {}, "Remove the option"),
        (NK, ", nobs=97", {}, "96 rows of data, nobs"),
        (NK, ", mode_file=absent", {}, "mode_file=False"),
        (NK, "", {"presample": 96}, "presample must be"),
        (NK, "", {"priors": {"kapa": "flat"}}, "Did you mean 'kappa'"),
        (NK, "", {"priors": {"stderr x": "gamma_pdf(1, 1)"}}, "shock or observed variable"),
        (NK, "", {"priors": {"corr e_cost, cpi": "uniform(-1, 1)"}}, "two shocks, or two observed"),
        (NK, "", {"fixed": {"stderr e_cost": -1}}, "out of range"),
        (NK.replace("gamma_pdf, 0.1, 0.05", "0.1, 0, 1"), "", {}, "none for kappa"),
        (NK.replace("0.7, 0.1;", "0.7, 0.9;"), "", {}, "nk.mod, line 20.*must be under"),
        (NK.replace("varobs", "//"), "", {}, "No variable is observed"),
    ],
    ids=lambda value: "" if value in (NK, WALK) or "model" in value else None,
)
def test_what_has_no_likelihood_is_refused_with_the_cure(write, text, command, options, message):
    with pytest.raises(lastro.InputError, match=message):
        evaluated(write(text, "datafile=us" + command), **options)


def test_only_the_same_likelihood_shares_stored_code(write):
    def digest(*model, **options):
        fit = evaluated(*model, **options)
        return fingerprint(fit._problem().maximand, ())

    same = digest(write()), digest(write(), priors={"kappa": "gamma_pdf(0.1, 0.02)"})
    others = [
        digest(write(NK.replace("0.99", "0.98"))),
        digest(write(), fixed={"kappa": 0.2}),
        digest(write(), presample=1),
        digest(write(), prefilter=True),
    ]
    assert same[0] == same[1]
    assert len({None, same[0], *others}) == 6
    assert digest(CAGAN, PRICES) is None
    assert fingerprint(evaluated(write())._pose().likelihood.total, ()) is None


def test_data_in_other_units_are_flagged():
    assert not evaluated(CAGAN, PRICES).warnings
    assert "Check its units" in evaluated(CAGAN, PRICES + 100).warnings[0]


def test_a_row_of_units_is_no_period(tmp_path):
    (tmp_path / "prices.csv").write_text("price,other\n-,%\n3,1\n4,1\n")
    assert evaluated(CAGAN, tmp_path / "prices.csv", observed="price").nobs == 2
