import numpy as np
import pytest

import lastro
from estimation.labels import by_element
from lastro import hyperinflation

SEARCH = {"starts": 40, "perturbed": 8, "progress": False}
SCENARIO = {"horizon": 4, "conditions": {"cpi": {2: 0.5, 3: 0.4}}, "via": "m1"}
HYPER = {"tightness": 0.2, "cross": 0.5, "decay": 1.0, "drift": 1e-3, "level_noise": 0.01}
HYPER |= {"slope_noise": 1e-5, "obs_scale": 0.8, "own_mean": 0.5, "vol_gain": 0.2, "tail": 0.15}


@pytest.fixture(scope="module")
def fit():
    return hyperinflation.fit("example:peru", **SEARCH)


@pytest.fixture(scope="module")
def found(fit):
    return lastro.sensitivity(fit, of="sce_fixed_m[1][0]")


def conclusions(fit, changes):
    history = hyperinflation.filter(fit.data.series, fit, overrides=changes, kind="percent")
    names = ("steady_states", "sce_fixed_m", "sce_fixed_mv", "sce_unconditional", "ree")
    logs = np.concatenate([np.array(getattr(history.equilibria, n), float) for n in names], None)
    return np.append(logs[np.isfinite(logs)], history.escape_probability)


def test_equilibria_and_escapes_match_differences_along_a_direction(fit, found):
    rng = np.random.default_rng(0)
    steps = {name: 1e-7 * rng.normal() * value for name, value in found.parameters.items()}
    up, down = (
        conclusions(fit, {name: found.parameters[name] + sign * h for name, h in steps.items()})
        for sign in (1, -1)
    )
    both = found.equilibria.derivatives, found.escape_probability.derivatives
    change = sum(np.append(both[0][name], both[1][name]) * h for name, h in steps.items())
    assert change == pytest.approx((up - down) / 2, rel=1e-5, abs=1e-14)
    assert found.value == pytest.approx(fit.equilibria.sce_fixed_m[1][0])


def test_the_band_is_the_delta_methods(fit, found):
    gradient = np.array([found.derivatives[name] for name in fit.estimates.index])
    error = np.sqrt(gradient @ fit.covariance @ gradient)
    assert found.bands["95%"] == pytest.approx(found.value + 1.644854 * error)


def test_estimates_move_with_theta_as_refits_do(fit):
    up, down = (
        by_element(hyperinflation.fit("example:peru", theta=0.99 + step, **SEARCH).params)
        for step in (2e-5, -2e-5)
    )
    for name in ("lam", "deficit[0]", "sigma_d[1]"):
        slope = lastro.sensitivity(fit, of=name).derivatives["theta"]
        assert slope == pytest.approx((up[name] - down[name]) / 4e-5, rel=0.02)


def test_the_months_influences_make_up_the_sandwich(fit, found):
    robust = fit.estimates["robust_std_error"].dropna()
    sizes = [np.linalg.norm(found.influence[name]) for name in robust.index]
    assert sizes == pytest.approx(robust.to_numpy(), rel=1e-3)


def test_a_saved_fit_on_the_command_line(cli, fit, tmp_path):
    fit.save(saved := tmp_path / "fit.json")
    run = cli("sensitivity", saved, "--of", "escape_probability", "--json")
    assert run.json["value"] == pytest.approx(fit.escape_probability, abs=1e-9)
    (tmp_path / "found.json").write_text(run.out)
    figures = lastro.figures(lastro.load(tmp_path / "found.json"))
    assert set(figures) == {"tornado", "path", "escape_probability", "influence"}
    for words, message in [
        ("--of escape_probability[1980-01]", "months run from 1991-03"),
        ("--of ree[2]", "0 to 1"),
        ("--of sigma_pi", "not identified"),
        ("--set lam=0.5", "settled"),
        ("--over lam=0.5:0.6", "likelihood profile"),
        ("--profile lam=0.5:1.5:3", "out of range"),
        ("--profile lam=0.5:0.6", "FIRST:LAST:COUNT"),
    ]:
        refused = cli("sensitivity", saved, *words.split())
        assert refused.code == 2 and message in refused.err


def test_a_profile_passes_through_a_fit_at_that_value(fit):
    result = lastro.sensitivity(fit, profile={"theta": [0.9899]})
    other = hyperinflation.fit("example:peru", theta=0.9899, **SEARCH)
    assert result.profiles["theta"].objective == pytest.approx([other.objective, fit.objective])
    assert list(lastro.figures(result)) == ["profiles"]


def test_a_forecast_from_a_ragged_sample_matches_differences():
    table = lastro.read_table("example:us")[["m1", "cpi"]].iloc[-60:].copy()
    table.iloc[-1, 0] = np.nan

    def money(values):
        model = lastro.bvar.fit(table, 2, fixed={name: values[name] for name in HYPER})
        conditions = {"cpi": {2: values["cpi[2]"], 3: values["cpi[3]"]}}
        return model.forecast(**SCENARIO | {"conditions": conditions}, bands="simple").point["m1"]

    model = lastro.bvar.fit(table, 2, fixed=HYPER)
    found = lastro.sensitivity(model, **SCENARIO)
    assert found.of == "m1" and found.value == pytest.approx(money(found.parameters))
    for name, value in found.parameters.items():
        up, down = (money(found.parameters | {name: value * (1 + h)}) for h in (1e-5, -1e-5))
        assert found.derivatives[name] == pytest.approx((up - down) / (2e-5 * value), rel=1e-5)
    with pytest.raises(lastro.InputError, match="from step 1"):
        lastro.sensitivity(model, of="m1[0]", **SCENARIO)
