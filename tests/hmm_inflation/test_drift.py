import dataclasses

import jax
import numpy as np
import pytest

import lastro
from hmm_inflation.drift.history import beyond_the_model, filter_history
from hmm_inflation.drift.paths import draw_paths
from hmm_inflation.drift.problem import roomy_sample, sample_of
from hmm_inflation.fast.drift_objective import value_and_gradient
from hmm_inflation.model import drift_likelihood
from hmm_inflation.model.drift_parameters import checked_drift_model
from hmm_inflation.observations import Observations

GROSS = np.array([1.02, 1.03, 1.05, 1.04, 1.10, 1.25, 1.60, 2.40, 1.08, 1.03, 1.00, 1.02])
TOY = Observations(name="toy", first="2000-01", percent=100 * (GROSS - 1))
VALUES = {"lam": 0.7, "gain": 0.3, "drift": 0.1, "jump": 0.01, "noise": 0.01, "sigma_pi": 0.08}
VALUES |= {"sigma_d": [0.5, 0.1], "stay_v": [0.8, 0.9], "season": [0.004, -0.004] + [0] * 10}
MODEL = checked_drift_model(VALUES)


def test_the_check_values():
    found = filter_history(TOY, MODEL)
    assert found.loglik == pytest.approx(4.64152413, abs=1e-7)
    assert found.objective - found.loglik == pytest.approx(-6.78989346, abs=1e-7)
    assert found.filtered[-1] @ found.ladder.repeat(2) == pytest.approx(0.03356189, abs=1e-8)
    faster = filter_history(TOY, checked_drift_model(VALUES, {"gain": 0.6}))
    assert faster.loglik == pytest.approx(-0.82165443, abs=1e-7)


def test_the_fast_gradient_is_that_of_the_plain_filter():
    longer = dataclasses.replace(TOY, percent=np.tile(TOY.percent, 7))  # over two blocks

    def plain(params):
        return drift_likelihood.contributions(params, sample_of(longer), MODEL.settings).sum()

    wanted = jax.jit(jax.value_and_grad(plain))(MODEL.arrays)
    found = jax.jit(value_and_gradient)(MODEL.arrays, roomy_sample(longer), MODEL.settings)
    for one, other in zip(jax.tree.leaves(found), jax.tree.leaves(wanted), strict=True):
        assert np.asarray(one) == pytest.approx(np.asarray(other), rel=1e-7, abs=1e-7)


def test_drawn_histories_average_to_the_smoother():
    count, exact = 1000, filter_history(TOY, MODEL)
    same = {name: np.array([value] * count, float) for name, value in MODEL.params.items()}
    paths = draw_paths(TOY, MODEL.settings, same, seed=0)
    deficit = paths.deficit[:, 1:]
    assert (abs(deficit.mean(0) - exact.frame["deficit"]) < 4 * deficit.std(0) / count**0.5).all()
    assert paths.reform[:, 1:].mean(0) == pytest.approx(exact.reform_in_hindsight, abs=0.03)
    assert paths.last_states[0].ravel() == pytest.approx(exact.filtered[-1], abs=1e-9)
    band = exact.intervals("deficit")
    assert np.median(deficit, 0) == pytest.approx(band["median"].to_numpy(), rel=0.15)


def test_beliefs_past_the_limit_for_months_are_beyond_the_model():
    beliefs = np.array([1, 1, 2, 2, 2, 1, 2, 2, 2, 2, 1.0])
    assert "4 months on end, to November 2000" in beyond_the_model(TOY, 0.7, beliefs)
    assert beyond_the_model(TOY, 0.4, beliefs) is None


@pytest.fixture(scope="module")
def peru():
    return lastro.hyperinflation.fit("example:peru", model="drift", starts=6, perturbed=0)


@pytest.mark.slow
def test_the_fit_reaches_the_best_known_and_reports(peru, tmp_path):
    assert peru.objective == pytest.approx(1678.826, abs=0.02)
    assert (peru.params["lam"], peru.params["gain"]) == pytest.approx((0.727, 0.064), abs=0.002)
    assert peru.frame.loc["2000", "belief"].max() < 1  # The paper's model has 4% a month.
    assert peru.conf_int().notna().all(axis=None)
    lastro.write_report(peru, tmp_path)
    assert lastro.load(tmp_path) == peru


@pytest.mark.slow
def test_brazils_plans_at_the_mode(shared):
    found = lastro.hyperinflation.fit(shared("data/cpi_brazil.csv"), model="drift", end="2005-04")
    assert found.objective == pytest.approx(888.614, abs=0.02)
    ratios = found.tables()["stabilizations"]["deficit_ratio"].rename(str).to_dict()
    assert ratios == pytest.approx({"1986-03": 1.21, "1990-04": 0.82, "1994-07": 0.23}, abs=0.01)


@pytest.mark.slow
def test_a_prior_replaces_the_models_own(peru, tmp_path):
    short = {"chains": 2, "draws": 40, "warmup": 50, "extra_draws": 0}
    found = peru.posterior(priors={"lam": "beta(3000, 7000)"}, **short)
    assert found.median["lam"] == pytest.approx(0.3, abs=0.01)
    assert found.priors["lam"].startswith("beta") and found.priors["gain"].startswith("logit")
    assert found.intervals("belief").loc["2000-06", "upper"] < 2
    lastro.write_report(found, tmp_path)
    assert lastro.load(tmp_path) == found and (tmp_path / "posterior.nc").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--model", "drfit"], "drift"),
        (["--model", "drift", "--states", "3x2"], "--states belongs to the paper's model"),
        (["--model", "drift", "--reset-beliefs"], "--reset-beliefs belongs"),
        (["--model", "drift", "--set", "deficit=0.1"], "parameter of the drift model"),
        (["--model", "drift", "--set", "theta=1"], "theta under 1"),
        (["--model", "drift", "--to", "1992-01"], "Too few months"),
        (["--optimizer", "newton"], "optimizer"),
    ],
)
def test_bad_options_are_refused(cli, options, words):
    run = cli("hyperinflation", "fit", "example:peru", *options)
    assert run.code == 2 and words in run.err
