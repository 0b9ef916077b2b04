"""Modes and posteriors, against Dynare and against the truth, and the commands that show them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lastro

pytestmark = pytest.mark.slow

DYNARE = json.loads((Path(__file__).parent / "nk_dynare.json").read_text())
FEW = {"starts": 4, "perturbed": 0, "extra_starts": 0}
GROWTH = """
import jax.numpy as jnp
import lastro

def growth(last, now, next, p):
    return {
        "euler": next.c / now.c - 0.96 * p.alpha * next.y / now.k,
        "output": now.y - p.scale * p.twin * jnp.exp(now.z) * last.k**p.alpha,
        "resources": now.c + now.k - now.y,
        "technology": now.z - p.rho * last.z - now.e,
    }

model = lastro.dge.Model(
    growth,
    variables={"c": 0.4, "k": 0.2, "y": 0.6, "z": 0.0},
    parameters={"alpha": 0.4, "rho": 0.5, "scale": 1.0, "twin": 1.0, "idle": 1.0},
    shocks={"e": 0.02},
)
"""
TRUTH = {"alpha": 0.33, "rho": 0.8, "stderr e": 0.01, "stderr c": 0.002}


@pytest.fixture(scope="module")
def nk(write):
    return lastro.dge.estimate(write(), **FEW)


@pytest.fixture(scope="module")
def growth(tmp_path_factory):
    """Data from the exact solution of Brock and Mirman's model, and their estimate."""
    folder, rng = tmp_path_factory.mktemp("growth"), np.random.default_rng(1)
    (folder / "growth.py").write_text(GROWTH)
    z, output = [0.0], [0.57]
    for shock in rng.normal(0, 0.01, 450):
        z.append(0.8 * z[-1] + shock)
        output.append(np.exp(z[-1]) * (0.96 * 0.33 * output[-1]) ** 0.33)
    y = np.array(output[-400:])
    data = pd.DataFrame({"y": y, "c": (1 - 0.96 * 0.33) * y + rng.normal(0, 0.002, 400)})
    ranges = dict.fromkeys(["scale", "twin", "idle"], (0.5, 2))
    ranges |= {"alpha": (0.1, 0.6), "rho": (0, 0.99), "stderr e": (0, 1), "stderr c": (0, 0.1)}
    fit = lastro.dge.estimate(folder / "growth.py", data, parameters=ranges, **FEW)
    return folder, fit, np.array(z[-400:])


def test_simulated_data_give_back_their_parameters(growth):
    _, fit, z = growth
    for name, value in TRUTH.items():
        estimate, error = fit.estimates.loc[name, ["estimate", "std_error"]]
        assert abs(estimate - value) < 4 * error < 0.25 * value
    # This sample's hidden technology is itself three standard errors less persistent than 0.8.
    assert fit.params["rho"] == pytest.approx(np.polyfit(z[:-1], z[1:], 1)[0], abs=0.01)
    assert fit.params["scale"] * fit.params["twin"] == pytest.approx(1, abs=0.01)
    assert (fit.method, fit.log_prior, fit.posterior_sample) == ("maximum likelihood", 0, None)


def test_what_the_data_cannot_tell_is_named_and_has_no_standard_error(growth):
    fit = growth[1]
    assert set(fit.not_identified) == {"scale", "twin", "idle"}
    assert fit.estimates.loc[[*fit.not_identified], "std_error"].isna().all()
    assert "Not identified separately: scale, twin" in fit.summary()


def test_a_saved_fit_of_a_python_model_needs_that_model(growth, cli):
    folder, fit, _ = growth
    fit.save(saved := folder / "fit.json")
    assert "--model" in cli("dge", "history", saved).err
    found = cli("dge", "history", saved, "--model", folder / "growth.py", "--json").json
    assert found["smoothed"]["z"] == pytest.approx(fit.history().smoothed["z"])
    (folder / "other.py").write_text(GROWTH.replace("0.96", "0.95"))
    assert "has changed" in cli("dge", "history", saved, "--model", folder / "other.py").err


def test_the_mode_and_the_marginal_likelihood_are_dynares(nk):
    known = DYNARE["estimate"]
    assert nk.params == pytest.approx(known["mode"], abs=1e-3)
    assert nk.standard_errors == pytest.approx(known["std_error"], rel=0.02)
    assert nk.log_marginal_likelihood == pytest.approx(known["laplace"], abs=0.01)
    assert not nk.not_identified
    # The model is indeterminate about where phi_pi < 1, which the prior gives 2.3%.
    assert 0 < nk.prior_draws_unsolved < 0.07 * nk.prior_draws


def test_the_posterior_means_are_dynares(nk):
    """The reference is importance sampling of Dynare's own posterior density."""
    drawn, known = nk.posterior_sample, DYNARE["estimate"]
    assert drawn.mixed
    for name, mean in known["mean"].items():
        error = np.hypot(known["mcse"][name], drawn.sd[name] / np.sqrt(drawn.ess_bulk[name]))
        assert abs(drawn.mean[name] - mean) < 3.5 * error, name


def test_the_posterior_gives_bands_and_goes_to_arviz(nk):
    band = nk.irf(3).intervals("e_demand", "demand")
    expected = np.quantile(nk.posterior_sample.draws["stderr e_demand"], [0.05, 0.5, 0.95])
    assert band[["lower", "median", "upper"]].iloc[0].to_numpy() == pytest.approx(
        expected, rel=0.07
    )
    exported = nk.posterior().to_arviz()
    first = {name: float(values[0, 0]) for name, values in nk.posterior_sample.draws.items()}
    total = float(exported.log_likelihood["data"][0, 0].sum())
    assert total == pytest.approx(nk._pose().densities(first).sum())


def test_the_commands_report_and_go_on_from_a_folder(write, cli, tmp_path):
    arguments = "--observe", "cpi,tbilrate", "--set", "stderr e_demand=0", "--start", "kappa=0.2"
    start = cli(
        "dge", "estimate", write(), "--at-start", *arguments, "--out", tmp_path, "--json"
    ).json
    assert {"loglik", "log_prior", "params", "standard_errors"} <= set(start)
    assert start["params"]["kappa"] == 0.2
    figures = {path.stem for path in (tmp_path / "figures").glob("*.png")}
    assert figures == {"parameters", "responses", "decomposition", "smoothed", "shocks", "forecast"}
    condition = "--condition", "tbilrate[1:2]=1", "--via", "e_policy"
    found = cli("dge", "forecast", tmp_path, *condition, "--json").json
    assert found["point"]["tbilrate"][:2] == pytest.approx([1, 1])
    assert found["periods"][0] == "2008Q1"
    assert cli("dge", "forecast", tmp_path, "--nobs", 50).code == 2


def test_every_result_has_figures_and_opens_again(nk, tmp_path):
    scenario = nk.forecast(4, conditions="cpi[1]=0", variables="x")
    for result in (nk, nk.posterior(), nk.history("x"), nk.irf(4, "x"), scenario):
        result.save(tmp_path / "saved.json")
        assert lastro.load(tmp_path / "saved.json") == result
    assert {"parameters", "traces"} <= set(lastro.figures(nk))
    assert set(lastro.figures(scenario)) == {"forecast", "needed_shocks"}
