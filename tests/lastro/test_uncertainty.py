import dataclasses
import json

import numpy as np
import pytest
import xarray
from scipy import stats

import lastro
from estimation.errors import InputError
from hmm_inflation.uncertainty.posterior_bands import posterior_bands
from hmm_inflation.uncertainty.resampling import simulator
from tests.bvar import reference as var_reference
from tests.hmm_inflation import reference

GROSS = np.r_[np.tile([1.06, 1.09, 1.07, 1.12], 3), np.tile([1.004, 1.01, 1.007, 1.015], 9)]
FIXED = {"lam": 0.6, "gain": 0.1, "deficit": [0.03, 0.007], "sigma_pi": 0.1, "stay_m[0]": 0.9}
SHORT = {"chains": 2, "draws": 20, "warmup": 50, "extra_draws": 0}


@pytest.fixture(scope="module")
def fit():
    """The low deficit, once reached, lasts: stay_m[1] is on its bound."""
    series = reference.as_percent(GROSS)
    return lastro.hyperinflation.fit(series, "2x1", fixed=FIXED, kind="percent", starts=8)


@pytest.fixture(scope="module")
def saved(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "result.json"
    fit.save(path)
    return path


def grid_moments(grid, log_density):
    weights = np.exp(log_density - log_density.max())
    mean = np.average(grid, weights=weights)
    return mean, np.average((grid - mean) ** 2, weights=weights) ** 0.5


def test_the_posterior_matches_quadrature_and_is_saved_for_arviz(fit, saved, cli, tmp_path):
    options = "--prior", "sigma_d=gamma(4,0.05)", "--draws", 600, "--warmup", 100, "--out", tmp_path
    run = cli("hyperinflation", "posterior", saved, *options, "--json")
    found = run.json
    assert found["mixed"] and "rviz" not in run.err
    assert found["priors"] == {"sigma_d[0]": "gamma(4, 0.05)", "stay_m[1]": "beta(10, 1)"}
    assert found["r_hat"]["lam"] is None

    def loglik(sigma, stay):
        params = fit.params | {"sigma_d": [sigma], "stay_m": [0.9, stay]}
        return reference.loglik(params, GROSS, "constant", False)

    # The states are all but known, so the two parameters are independent.
    sigmas, stays = np.linspace(0.1, 0.6, 26), np.linspace(0.802, 0.998, 50)
    by_sigma = [loglik(sigma, 0.98) for sigma in sigmas] + stats.gamma.logpdf(sigmas, 4, scale=0.05)
    by_stay = [loglik(0.3, stay) for stay in stays] + stats.beta.logpdf(stays, 10, 1)
    for name, grid, logs in (("sigma_d", sigmas, by_sigma), ("stay_m", stays, by_stay)):
        mean, sd = grid_moments(grid, logs)
        assert found["mean"][name][-1] == pytest.approx(mean, abs=0.12 * sd)
        assert found["sd"][name][-1] == pytest.approx(sd, rel=0.15)

    with xarray.open_datatree(tmp_path / "posterior.nc", engine="h5netcdf") as data:
        assert data["posterior/stay_m"].dims == ("chain", "draw", "mean_state")
        assert data["sample_stats/diverging"].dtype == bool
        terms = data["log_likelihood/inflation"]
        assert list(terms["month"].values) == list(fit.months)
        draw = (float(data[f"posterior/{name}"][2, 77, -1]) for name in ("sigma_d", "stay_m"))
        assert float(terms[2, 77].sum()) == pytest.approx(loglik(*draw), abs=0.05)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("data:image/png") == 3
    assert json.loads(lastro.load(tmp_path).to_json()) == found

    lastro.write_report(lastro.hyperinflation.equilibria(fit), tmp_path)
    assert not (tmp_path / "posterior.nc").exists()


@pytest.mark.slow
def test_bands_of_one_point_are_the_fits_and_those_of_two_span_them(fit):
    def bands(*models):
        draws = {name: np.array([[m[name] for m in models] * 100]) for name in fit.params}
        return posterior_bands(fit, draws, seed=0)

    same = bands(fit.params, fit.params)
    for name in ("belief", "escape_probability", "reform_probability"):
        assert same.months[name]["5%"] == pytest.approx(fit.frame[name].to_numpy(), abs=1e-9)
    for percentile, band in fit.prediction.items():
        assert same.months["prediction"][percentile] == pytest.approx(band, abs=2e-4)
    assert same.seigniorage.upper == pytest.approx(fit.seigniorage.upper, rel=0.03)
    assert same.sce_fixed_m["95%"][1] == pytest.approx(fit.equilibria.sce_fixed_m[1])

    other = lastro.hyperinflation.filter(
        fit.data.series, fit.params | {"deficit": [0.0525, 0.012]}, kind="percent"
    )
    both = bands(fit.params, other.params)
    assert other.equilibria.sce_fixed_m[0] == [None, None]
    assert both.sce_probability.tolist() == [[0.5, 0.5], [1, 1]]
    ends = np.sort([fit.prediction["50%"], other.prediction["50%"]], axis=0)
    median = both.months["prediction"]["50%"]
    assert ((ends[0] < median) & (median < ends[1])).all()


def test_the_bootstrap_gives_an_interval_on_a_bound(fit, saved, cli, tmp_path):
    options = "--replicates", 100, "--out", tmp_path, "--json"
    found = cli("hyperinflation", "bootstrap", saved, *options).json
    assert fit.standard_errors["stay_m"][1] is None
    assert found["method"]["stay_m"] == ["fixed", "inverted test"]
    assert found["lower"]["lam"] is None
    # No exit in the 36 months or so spent in the state.
    assert found["lower"]["stay_m"][1] == pytest.approx(0.05 ** (1 / 36), abs=0.04)
    assert found["upper"]["stay_m"][1] == 1
    error = fit.params["sigma_d"][0] / (2 * len(fit.months)) ** 0.5
    assert found["standard_errors"]["sigma_d"][0] == pytest.approx(error, rel=0.25)
    assert "on its bound" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert json.loads(lastro.load(tmp_path).to_json()) == found


def test_simulated_series_start_like_the_data_and_visit_its_states(fit):
    source, params = simulator(np.array([[11.0], [36.0]])), fit.model.arrays._asdict()
    calm = params | {"sigma_d": np.array([0.01])}
    series = source.function(calm, fit._problem().data, source.context, np.random.default_rng(0))
    for _ in range(30):
        gross = next(series)[0].gross[: len(GROSS)]
        assert gross[0] == fit.data.gross[0]
        assert (gross[1:] > 1.05).sum() >= 6 and (gross[1:] < 1.05).sum() >= 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["posterior", "example:peru", "--prior", "lamb=beta(2,2)"], "Did you mean 'lam'"),
        (["posterior", "example:peru", "--prior", "beta(2,2)"], "NAME=FAMILY"),
        (["posterior", "example:peru", "--set", "lam=.5", "--prior", "lam=beta(2,2)"], "no prior"),
        (["posterior", "SAVED", "--states", "3x2"], "saved fit"),
        (["bootstrap", "SAVED", "--from", "2001-01"], "saved fit"),
        (["bootstrap", "example:peru", "--level", "0.9"], "in percent"),
    ],
)
def test_bad_options_are_refused(saved, cli, arguments, message):
    run = cli("hyperinflation", *(saved if word == "SAVED" else word for word in arguments))
    assert run.code == 2 and message in run.err


def test_a_fit_takes_no_options_of_fitting(fit):
    with pytest.raises(InputError, match="takes no edge"):
        lastro.hyperinflation.bootstrap(fit, edge=0.01)


@pytest.fixture(scope="module")
def var():
    table = var_reference.us_table().iloc[:49, :2].copy()
    table.iloc[20, 0] = np.nan
    fixed = {name: v for name, v in var_reference.FIXED.items() if name != "obs_scale"}
    return lastro.bvar.fit(table, 1, fixed=fixed | {"slope_noise": 0, "vol_gain": 0, "tail": 0.1})


def test_the_vars_posterior_matches_quadrature(var):
    found = lastro.bvar.posterior(var, draws=500, warmup=100)
    table, grid = var.tables()["data"], np.linspace(0.2, 2.2, 21)

    def loglik(scale):
        return lastro.bvar.fit(table, 1, fixed=var.hyperparameters | {"obs_scale": scale}).loglik

    prior = stats.lognorm.logpdf(grid, 0.5, scale=0.8)
    mean, sd = grid_moments(grid, prior + [loglik(scale) for scale in grid])
    assert found.mixed
    assert found.mean["obs_scale"] == pytest.approx(mean, abs=0.12 * sd)
    assert found.sd["obs_scale"] == pytest.approx(sd, rel=0.12)
    terms = found.to_arviz().log_likelihood["y"]
    assert var.periods[21] not in terms["period"] and len(terms["period"]) == 47
    assert float(terms[1, 5].sum()) == pytest.approx(loglik(found.draws["obs_scale"][1, 5]))


def test_the_vars_bands_follow_the_draws(var):
    asked = {"horizon": 12, "conditions": "m1[1]=0.5", "draws": 4000}
    draws = {"obs_scale": np.full((2, 20), 30.0)}
    found = dataclasses.replace(lastro.bvar.posterior(var, **SHORT), draws=draws).forecast(**asked)
    assert "have not mixed" in found.warnings[0]
    assert found.bands["m1"]["lower_90"][0] == 0.5

    noisy = lastro.bvar.fit(var.tables()["data"], 1, fixed=var.hyperparameters | {"obs_scale": 30})
    edge = found.bands["m1"]["upper_68"]
    assert edge == pytest.approx(noisy.forecast(**asked).bands["m1"]["upper_68"], rel=0.1)
    assert edge != pytest.approx(var.forecast(**asked).bands["m1"]["upper_68"], rel=0.3)


def test_unmixed_chains_are_shown_and_exit_with_3(var, cli, tmp_path):
    var.save(tmp_path / "fit.json")
    options = [f"--{name.replace('_', '-')}={value}" for name, value in SHORT.items()]
    run = cli("bvar", "posterior", tmp_path / "fit.json", *options, "--out", tmp_path / "out")
    assert run.code == 3
    assert "NOT mixed" in run.out and "have not mixed in obs_scale (R-hat" in run.err
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.index("Have the chains mixed?") < page.index("Estimates")
    assert not lastro.load(tmp_path / "out").mixed
