import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lastro
from tests.bvar.reference import FIXED, ROBUST, fit, us_fit, us_table

MODEL = [
    "--model",
    "paper",
    "--lags",
    4,
    *(f"--set={name}={value}" for name, value in FIXED.items()),
]
SCENARIO = ["--horizon", 8, "--condition", "cpi[1:8]=0.5", "--via", "m1"]


def test_a_fit_is_reported_and_can_stand_for_its_data(cli, tmp_path):
    found = cli("bvar", "fit", "example:us", *MODEL, "--json", "--out", tmp_path / "us").json
    assert found["loglik"] == pytest.approx(-1010.268997, abs=1e-6)
    assert found["hyperparameters"] == FIXED | {"own_mean": 1}
    assert np.shape(found["sigma"]) == (4, 4)
    drawn = {path.stem for path in (tmp_path / "us/figures").glob("*.png")}
    assert {"fan", "responses", "coefficient_paths", "historical_decomposition"} <= drawn

    direct = cli("bvar", "forecast", "example:us", *MODEL, *SCENARIO, "--json").json
    assert direct["shock_sum_of_squares"] == pytest.approx(0.891415, abs=1e-6)
    assert direct["point"]["cpi"] == direct["bands"]["cpi"]["upper_90"] == [0.5] * 8
    assert cli("bvar", "forecast", tmp_path / "us", *SCENARIO, "--json").json == direct
    assert "settled" in cli("bvar", "irf", tmp_path / "us", "--lags", 2).err
    assert "seen the future" in cli("bvar", "backtest", tmp_path / "us").err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["forecast", *SCENARIO], "conditions met by m1 shocks alone"),
        (["irf", "--date", "1979Q4", "--date", "2007Q4", "--cumulate"], "m1, realgdp, cpi."),
        (["paths"], "the whole sample"),
        (["history"], "Historical decomposition"),
        (["backtest", "--first-origin", "2006Q1", "--horizon", 8, "--bands", "simple"], "random"),
    ],
)
def test_each_result_prints_and_loads_back(cli, tmp_path, arguments, words):
    command = ["bvar", arguments[0], "example:us", *MODEL, *arguments[1:]]
    saved = cli(*command, "--json").json
    (tmp_path / "result.json").write_text(json.dumps(saved))
    loaded = lastro.load(tmp_path)
    assert json.loads(loaded.to_json()) == saved
    assert words in loaded.summary()


def test_a_file_and_any_dataframe_give_the_same_fit(cli, tmp_path):
    table, file = us_table(), tmp_path / "us.csv"
    table.to_csv(file, sep=";", decimal=",", index_label="data", encoding="utf-16")
    logliks = [
        cli("bvar", "fit", file, *MODEL, "--json").json["loglik"],
        fit(table.to_timestamp()).loglik,
        fit(table.reset_index(drop=True)).loglik,
    ]
    assert logliks == pytest.approx([us_fit().loglik] * 3, abs=1e-8)


def test_names_stay_text_in_a_scenario_report(tmp_path):
    name = r"<b>R$ \bad$_%</b>"
    model = fit(us_table().rename(columns={"cpi": name}))
    result = model.forecast(horizon=8, conditions={name: 0.5}, via="m1", bands="simple")
    page = lastro.write_report(result, tmp_path / "out").read_text(encoding="utf-8")
    assert "&lt;b&gt;R$" in page and name not in page
    assert page.count("data:image/png;base64") == 3
    assert name in pd.read_csv(tmp_path / "out/tables/comparison.csv")


def test_the_backtest_draws_every_model():
    options = {"horizon": 8, "first_origin": "2007Q3", "bands": "simple", "progress": False}
    result = lastro.bvar.backtest(us_table(), 4, fixed=FIXED, **options)
    lines = lastro.figures(result)["errors"].axes[2].lines
    expected = [scores["rmse"]["cpi"] for scores in result.scores.values()]
    np.testing.assert_array_equal([line.get_ydata() for line in lines], expected)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "--columns", "m1,wages"], "wages"),
        (["fit", "--lags", "-1"], "lags must be"),
        (["fit", "--set", "drft=0"], "Did you mean 'drift'"),
        (["fit", "--to", "1961-01"], "Too few rows"),
        (["forecast", *MODEL, "--horizon", 8, "--condition", "cpi[1:9]=1"], "outside"),
    ],
)
def test_bad_input_exits_with_one_message(cli, arguments, words):
    run = cli("bvar", arguments[0], "example:us", *arguments[1:])
    assert (run.code, run.out) == (2, "")
    assert words in run.err.partition("Error: ")[2]


def test_an_edited_fit_is_checked_again(tmp_path):
    saved = json.loads(us_fit().to_json())
    saved["hyperparameters"]["obs_scale"] = -1
    (tmp_path / "result.json").write_text(json.dumps(saved))
    with pytest.raises(lastro.InputError, match="obs_scale"):
        lastro.load(tmp_path).forecast()


def test_the_brazilian_exercise_runs_through_the_hole_in_its_interest_rate(shared, capsys):
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts/brazil_var.py"))
    data = str(shared("data/brazil_var.csv"))
    script["main"]([data])
    printed = capsys.readouterr().out
    assert "3 value(s) of interest are missing" in printed and "not a replication" in printed
    table = lastro.replicate("bvar", data=Path(data).parent).frame
    assert table["verdict"].value_counts().to_dict() == {"not comparable": 21}
    assert table["ours"][table["figure"].str.contains("A: igp")].between(25, 40).all()


def test_exogenous_variables_and_signs_reach_the_model_and_its_report(cli, tmp_path):
    fixed = [f"--set={name}={value}" for name, value in ROBUST.items()]
    model = ["--columns", "m1,cpi", "--exog", "tbilrate", "--exclude", "1980", *fixed]
    saved = cli("bvar", "fit", "example:us", *model, "--dummy", "2008Q4:", "--json").json
    assert (saved["model"], list(saved["exog"])) == ("robust", ["tbilrate", "dummy 2008Q4:"])
    (tmp_path / "result.json").write_text(json.dumps(saved))
    assert "--future tbilrate=0.12" in cli("bvar", "forecast", tmp_path).err
    asked = ["--future", "tbilrate=1", "--condition", "sum(cpi[1:2])=1", "--bands", "simple"]
    found = cli(
        "bvar", "forecast", tmp_path, *asked, "--sign", "s: cpi>0", "--via", "s", "--json"
    ).json
    assert sum(found["point"]["cpi"][:2]) == pytest.approx(1) and list(found["shocks"]) == ["s"]

    fit = lastro.load(tmp_path)
    drawn = fit.paths().plot("volatility").axes[1]
    assert drawn.get_title("left") == "cpi"
    np.testing.assert_array_equal(drawn.lines[0].get_ydata(), fit.volatility["cpi"])
