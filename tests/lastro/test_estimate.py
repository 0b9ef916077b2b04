import math

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from jax.scipy.stats import norm
from scipy import optimize, stats

import lastro
from estimation.runtime.workers import current

INF = math.inf
RNG = np.random.default_rng(1)
X = sm.add_constant(RNG.normal(size=(150, 5)))
Y = X @ [3.0, -1, 0.5, 0, 2, 0.1] + RNG.normal(size=150)
FEW = {"starts": 8, "perturbed": 4}
DECLARED = {"beta": lastro.Parameter(shape=6, meaning="Slope"), "sd": (0, INF)}
NORMAL = {"mean": (-INF, INF), "sd": (0, INF)}


def regression(params, data):
    return norm.logpdf(data[1], data[0] @ params["beta"], params["sd"])


def simulate(params, data, rng):
    return data[0], rng.normal(data[0] @ params["beta"], params["sd"])


def normal(params, y):
    return norm.logpdf(y, params["mean"], params["sd"])


@pytest.fixture(scope="module")
def fit():
    return lastro.estimate(regression, DECLARED, (X, Y), simulate=simulate, **FEW)


def test_a_regression_agrees_with_least_squares(fit):
    ols, table = sm.OLS(Y, X).fit(), fit.estimates.iloc[:6]
    assert table["estimate"].to_numpy() == pytest.approx(ols.params, abs=1e-5)
    assert table["std_error"].to_numpy() == pytest.approx(ols.bse * (144 / 150) ** 0.5, rel=1e-4)
    assert table["robust_std_error"].to_numpy() == pytest.approx(ols.HC0_se, rel=1e-4)
    # statsmodels does not count the variance.
    expected = ols.llf, 150, ols.aic + 2, ols.bic + math.log(150)
    assert (fit.loglik, fit.nobs, fit.aic, fit.bic) == pytest.approx(expected)
    assert fit.search.confirmed and not fit.warnings


@pytest.mark.parametrize("optimizer", ["optax", "jaxopt"])
def test_the_other_optimizers_find_the_same_maximum(fit, optimizer):
    other = lastro.estimate(regression, DECLARED, (X, Y), optimizer=optimizer, **FEW)
    assert other.search.options.optimizer == optimizer
    assert other.search.evaluations != fit.search.evaluations
    assert other.params["beta"] == pytest.approx(fit.params["beta"], abs=1e-4)


@pytest.mark.parametrize(("centre", "spread"), [(0, 1), (5e4, 1e3), (2e-4, 1e-4), (-300, 0.1)])
def test_the_units_of_the_data_do_not_matter(centre, spread):
    y = centre + spread * np.random.default_rng(0).normal(size=80)
    table = lastro.estimate(normal, NORMAL, pd.Series(y)).estimates
    errors = y.std() / np.sqrt([80, 160])
    assert np.abs((table["estimate"] - [y.mean(), y.std()]) / errors).max() < 1e-3
    assert table["std_error"].to_numpy() == pytest.approx(errors, rel=1e-3)


def test_garch_agrees_with_a_plain_loop_and_scipy():
    rng, variance, y = np.random.default_rng(2), 1.0, np.zeros(600)
    for t in range(600):
        y[t] = rng.normal(0, variance**0.5)
        variance = 0.1 + 0.15 * y[t] ** 2 + 0.75 * variance

    def garch(p, y):
        def step(h, e):
            return p["omega"] + p["alpha"] * e**2 + p["beta"] * h, h

        return norm.logpdf(y, 0, jnp.sqrt(jax.lax.scan(step, y.var(), y)[1]))

    def loss(p):
        h = [y.var()]
        for e in y[:-1]:
            h.append(p[0] + p[1] * e**2 + p[2] * h[-1])
        return -stats.norm.logpdf(y, 0, np.sqrt(h)).sum()

    found = lastro.estimate(garch, {"omega": (0, INF), "alpha": (0, 1), "beta": (0, 1)}, y, **FEW)
    best = optimize.minimize(loss, [0.1, 0.15, 0.75], method="Nelder-Mead", tol=1e-7)
    assert found.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert list(found.params.values()) == pytest.approx(best.x, abs=1e-4)


def test_the_profile_and_the_bootstrap_agree_with_the_t_interval(fit):
    exact = sm.OLS(Y, X).fit().conf_int(0.05)[1]
    assert fit.profile("beta[1]").profiles["beta[1]"].interval == pytest.approx(exact, abs=0.01)
    table = fit.bootstrap(replicates=200, level=95).estimates
    assert table.loc["beta[1]", ["lower", "upper"]].tolist() == pytest.approx(exact, abs=0.04)


@pytest.mark.slow
def test_the_posterior_under_flat_priors_is_students(fit, tmp_path):
    posterior, ols = fit.posterior(draws=400, warmup=200), sm.OLS(Y, X).fit()
    assert posterior.mixed and "flat over an endless range" in posterior.warnings[0]
    assert posterior.mean["beta"] == pytest.approx(ols.params, abs=0.012)
    assert posterior.sd["beta"] == pytest.approx(ols.bse, rel=0.1)
    assert posterior.log_likelihood().shape[2] == 150
    lastro.write_report(posterior, tmp_path)
    assert lastro.load(tmp_path) == posterior


def test_a_saved_fit_keeps_its_numbers_and_says_what_it_lacks(fit, tmp_path):
    assert "Slope" in lastro.write_report(fit, tmp_path).read_text("utf-8")
    assert lastro.load(tmp_path).cov_params().equals(fit.cov_params())
    with pytest.raises(lastro.InputError, match="does not hold your function"):
        lastro.load(tmp_path).posterior()


def test_a_changed_global_is_noticed_and_an_unchanged_function_resumes(tmp_path):
    shift = np.zeros(150)

    def shifted(params, table):
        return norm.logpdf(table["y"] + shift, params["m"][0, 1], 1)

    def run():
        with lastro.running(checkpoint=tmp_path / "done"):
            declared, fixed = {"m": {"shape": (1, 2), "start": 1}}, {"m[0, 0]": 7}
            found = lastro.estimate(shifted, declared, pd.DataFrame({"y": Y}), fixed=fixed, **FEW)
            return found.params["m"][0], len(current().checkpoint)

    first, tasks = run()
    assert tasks and first == pytest.approx([7, Y.mean()]) and run() == (first, tasks)
    shift = shift + 1
    assert run()[0] == pytest.approx([7, Y.mean() + 1])


@pytest.mark.parametrize(
    ("function", "declared", "data", "message"),
    [
        (lambda p, y: normal(p, y).sum(), NORMAL, Y, "one value for each observation"),
        (lambda p, y: normal(p, y[:, None] - y), NORMAL, Y, r"shape \(150, 150\)"),
        (lambda p, y: np.log(p["sd"]) * y, NORMAL, Y, "Use jax.numpy"),
        (normal, {"mean": (0, 1)}, Y, "asks for 'sd'"),
        (normal, NORMAL, np.append(Y, np.nan), "NaN at observation 150"),
        (normal, NORMAL, ["a", "b"], "numbers only"),
        (normal, NORMAL, [], "nothing to fit"),
        (normal, {"sd": (1, 0)}, Y, "lower end first"),
        (normal, {"sd": (0, math.nan)}, Y, "limit of sd"),
        (normal, {"sd": 3}, Y, "must be declared as"),
        (normal, {"sd": {"lower": 0, "start": -1}}, Y, "start of sd"),
        (normal, {"sd": {"lowr": 0}}, Y, "Did you mean 'lower'"),
        (normal, {"sd": {"prior": "cauchy(0, 1)"}}, Y, "family of priors"),
        (normal, {"sd": {"shape": (2000, 2000)}}, Y, "too many"),
        ("switching", None, "example:peru", "Did you mean 'switching_ar'"),
    ],
)
def test_mistakes_are_named(function, declared, data, message):
    with pytest.raises(lastro.InputError, match=message):
        lastro.estimate(function, declared, data)


def test_a_likelihood_without_a_maximum_gives_no_result():
    with pytest.raises(lastro.ConvergenceError, match="runs off"):
        lastro.estimate(lambda p, y: jnp.log(p["a"]) + y, {"a": (0, INF)}, Y, **FEW)
    with pytest.raises(lastro.ConvergenceError):
        lastro.estimate(normal, NORMAL, np.ones(80), **FEW)


def test_a_switching_regression_agrees_with_statsmodels():
    rng = np.random.default_rng(3)
    state, x = np.repeat([0, 1, 0, 1, 0, 1], 30), rng.normal(size=180)
    y = np.where(state, -1.0, 2.0) + 0.5 * x + rng.normal(size=180) * np.where(state, 0.5, 1.0)

    def switching(p, data):
        (a, b), mean = p["stay"], p["mean"] + p["slope"] * data["x"][:, None]
        transition = jnp.array([[a, 1 - a], [1 - b, b]])
        initial = jnp.array([1 - b, 1 - a]) / (2 - a - b)
        log_density = norm.logpdf(data["y"][:, None], mean, p["sd"])
        return lastro.filters.hamilton_filter(log_density, transition, initial).contributions

    declared = {
        "mean": lastro.Parameter(shape=2, descending=True),
        "slope": (-INF, INF),
        "sd": lastro.Parameter(0.05, INF, shape=2),
        "stay": lastro.Parameter(0, 1, shape=2),
    }
    found = lastro.estimate(switching, declared, pd.DataFrame({"x": x, "y": y}))
    model = sm.tsa.MarkovRegression(y, 2, exog=x, switching_exog=False, switching_variance=True)
    peer = model.fit([0.97, 0.03, 2, -1, 0.5, 1, 0.25], gtol=1e-8, disp=False)
    assert (found.loglik, found.aic, found.bic) == pytest.approx((peer.llf, peer.aic, peer.bic))
    table = found.estimates.iloc[:3]
    assert table["estimate"].to_numpy() == pytest.approx(peer.params[2:5], abs=1e-4)
    assert table["std_error"].to_numpy() == pytest.approx(peer.bse[2:5], rel=1e-3)
