import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lastro
from tests.hmm_inflation.reference import TOY, TOY_GROSS, as_percent

SCRIPTS = Path(__file__).parents[2] / "scripts"


@pytest.fixture
def toy(tmp_path):
    as_percent(TOY_GROSS).rename("value").to_csv(tmp_path / "toy.csv", index_label="date")
    return [tmp_path / "toy.csv", "--kind", "percent", "--params", json.dumps(TOY)]


def test_the_demo_finds_the_best_optimum_the_same_every_time_and_reports(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    found = cli("demo", "--json").json
    assert found["objective"] == pytest.approx(1641.139, abs=1e-3)
    assert {"params", "standard_errors", "loglik", "starts_at_best", "warnings"} <= found.keys()
    assert found["standard_errors"]["sigma_pi"] is None
    assert found["status"]["sigma_pi"] == "not identified"
    assert found["provenance"]["seed"] == 0

    fit = lastro.hyperinflation.fit(lastro.read("example:peru"))
    assert lastro.load("lastro-demo") == fit
    assert "<table" in fit._repr_html_()
    page = Path("lastro-demo/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png;base64") == 2
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert Path("lastro-demo/figures/history.pdf").read_bytes().startswith(b"%PDF")
    assert r"sigma\_pi" in Path("lastro-demo/tables/estimates.tex").read_text()
    saved = pd.read_csv("lastro-demo/tables/estimates.csv", index_col=0)
    assert saved.loc["lam", "estimate"] == pytest.approx(fit.params["lam"], rel=1e-12)

    again = cli("hyperinflation", "filter", "example:peru", "--params", "lastro-demo", "--json")
    assert again.json["objective"] == found["objective"]


def test_filter_gives_a_row_for_each_month(cli, toy):
    found = cli("hyperinflation", "filter", *toy, "--reset-beliefs", "--json").json
    assert [found["objective"], found["loglik"]] == pytest.approx([10.72273737, 10.72314362])
    for key in ("months", "beliefs", "reform_probability", "escape_probability"):
        assert np.shape(found[key]) == (11,)
    assert np.sum(found["smoothed"], axis=1) == pytest.approx(np.ones(11))
    assert np.shape(found["filtered"]) == (11, 4)
    exact = cli("hyperinflation", "filter", *toy, "--edge", "0", "--json").json
    assert exact["objective"] == pytest.approx(5.47782283)


def test_set_changes_parameters_and_settings(cli):
    changes = ["--set", "deficit[0]=0.03", "--set", "theta=1", "--set", "sigma_d=0.3,0.1"]
    found = cli(
        "hyperinflation", "equilibria", "--params", "published:brazil", *changes, "--json"
    ).json
    b = 1 + 0.613 - 0.03
    assert found["steady_states"][0][0] == pytest.approx(
        np.log((b - (b * b - 4 * 0.613) ** 0.5) / 1.226)
    )
    assert np.shape(found["sce_fixed_mv"]) == (3, 2, 2)
    assert found["params"]["sigma_d"] == [0.3, 0.1]


FEW = ["example:peru", "--starts", "8", "--perturbed", "0", "--extra-starts", "0"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["filter"],
        ["forecast", "--horizon", "1"],
        ["stabilize", "--month", "2000-07"],
        ["equilibria", "--params", "published:brazil"],
        ["simulate", "--params", "published:economy2"],
        ["select", *FEW, "--states", "1x1"],
        ["backtest", *FEW, "--states", "1x1", "--first-origin", "2021-12"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_command_reports_and_its_result_opens_again(cli, toy, tmp_path, arguments):
    data = toy if arguments[0] in ("filter", "forecast", "stabilize") else []
    run = cli("hyperinflation", *arguments, *data, "--out", tmp_path / "out")
    assert run.code == 0, run.err
    loaded = lastro.load(tmp_path / "out")
    assert loaded.result_type == f"hyperinflation.{arguments[0]}"
    assert loaded.to_json() == (tmp_path / "out/result.json").read_text(encoding="utf-8")
    assert loaded.summary() in run.out
    assert list((tmp_path / "out/figures").glob("*.png"))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ("published:perú", "Did you mean 'peru'"),
        ("peru", "Did you mean published:peru"),
        ("absent.json", "Cannot read absent.json"),
        ("{lam: 1}", "not valid JSON"),
        ('{"lam": 0.5}', "lack gain, deficit"),
        (json.dumps(TOY | {"stay_m": [0.9]}), "has 2 for stay_m"),
        (json.dumps(TOY | {"gain": "fast"}), "gain must be a number"),
        (json.dumps(TOY | {"deficit": [0.005, 0.02]}), "highest first"),
        (json.dumps(TOY | {"sigma": 1}), "Unknown parameter 'sigma'"),
        ('{"format_version": 9, "result_type": "hyperinflation.fit"}', "Upgrade lastro"),
    ],
)
def test_bad_parameters_exit_2_with_one_message(cli, params, message):
    run = cli("hyperinflation", "equilibria", "--params", params, "--json")
    assert (run.code, run.out) == (2, "")
    assert message in run.err
    assert run.err.count("\n") == 1


@pytest.mark.slow
def test_a_likelihood_of_spikes_exits_3(cli, shared):
    sample = [shared("data/cpi_argentina.csv"), "--from", "1957-02", "--to", "2005-04"]
    search = ["--starts", "100", "--perturbed", "40", "--extra-starts", "0"]
    run = cli("hyperinflation", "fit", *sample, "--states", "2x3", "--edge", "0", *search)
    assert run.code == 3
    assert re.search("did not converge.*mostly in .*use a larger edge", run.err)


@pytest.mark.slow
def test_a_country_script_sets_its_estimates_beside_the_papers(shared):
    command = [sys.executable, SCRIPTS / "bolivia.py", shared("data/cpi_bolivia.csv")]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.search(r"lam +0\.63\d+ +\S+ +0\.307", done.stdout)
    assert "start in 1970-02; the paper's in 1957-02" in done.stderr
