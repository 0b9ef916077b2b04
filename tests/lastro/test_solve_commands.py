import concurrent.futures
import json

import numpy as np
import pytest

import lastro

PLAN = """model = "fiscal"
calibration = "brazil"
experiment = "consolidation"
parameters = { b_y = 0.85 }
options = { adjust = "tau_c", cut = 0.25, years = 15, terminal = "flat" }
"""
OWN_MODEL = """import lastro

def decay(last, now, next, p):
    return {"law of motion": now.x - p.rho * last.x - now.e}

model = lastro.dge.Model(decay, variables={"x": 0}, parameters={"rho": 0.5}, exogenous={"e": 0})
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.toml").write_text(PLAN)
    return tmp_path


def test_a_scenario_file_with_a_report(cli, folder):
    result = cli("solve", "plan.toml", "--set", "years=12", "--json", "--out", "out").json
    assert result["steady_state"]["b_y"] == pytest.approx(0.85)
    assert result["paths"]["b"][12] == pytest.approx(0.75 * result["paths"]["b"][0])
    assert result["solver"]["residual"] < 1e-10 and "terminal_gap" in result["solver"]
    saved = lastro.load("out")
    assert json.loads(saved.to_json()) == result and saved["zeta"] == result["scalars"]["zeta"]
    assert "cut debt by 25% in 12 years" in (folder / "out/report.html").read_text()
    assert (folder / "out/figures/budget.png").exists()


def test_compare_takes_experiments_files_and_saved_results(cli, folder):
    (folder / "saved").mkdir()
    gi = lastro.solve("fiscal", "consolidate_gi", name="<b>$x$")
    gi.save("saved/result.json")
    result = cli("compare", "fiscal", "consolidate_tau_l", "plan.toml", "saved", "--json").json
    assert list(result["scenarios"]) == ["consolidate_tau_l", "plan", "<b>$x$"]
    (folder / "both.json").write_text(json.dumps(result))
    comparison = lastro.load("both.json")
    welfare = comparison.tables()["comparison"].iloc[0]
    assert welfare.iloc[[0, 2]].tolist() == pytest.approx([-0.1090583, 0.0081885], abs=1e-6)
    assert comparison.tables()["differences"].loc["b_y"].tolist() == ["0.66", "0.85", "0.66"]
    legend = lastro.figures(comparison)["transition"].legends[0]
    assert [text.get_text() for text in legend.get_texts()] == list(result["scenarios"])


def test_compare_countries(cli):
    run = cli("compare", "fiscal", "consolidate_gc", "--calibration=brazil", "--calibration=greece")
    assert run.out.startswith("brazil: ") and "\ngreece: " in run.out


def test_a_laffer_curve_peaks_and_points_past_its_end_are_flagged(cli, folder):
    arguments = ["fiscal", "long_run", "--set", "adjust=gtr", "--of", "revenue", "--json"]
    result = cli("sweep", *arguments, "--over", "shocks.tau_l=0:0.5:11").json
    assert result["converged"] == [True] * 10 + [False]  # The last tax rate is above 100%.
    revenue = result["outputs"]["revenue"]
    assert revenue[-1] is None and 0 < np.argmax(revenue[:-1]) < 9
    assert "1 point had no solution" in result["warnings"][0]
    alone = lastro.solve("fiscal", "long_run", options={"adjust": "gtr", "shocks.tau_l": 0.15})
    assert revenue[3] == alone["revenue"]
    (folder / "sweep.json").write_text(json.dumps(result))
    assert len(lastro.figures(lastro.load("sweep.json"))["sweep"].axes) == 1


def test_a_grid_gives_the_same_on_any_executor():
    over = {"b_y": np.linspace(0.5, 1, 15), "adjust": ["tau_c", "gc"]}
    default = lastro.dge.sweep("plan.toml", over=over, of=["zeta", "b_y[0]"])
    with concurrent.futures.ThreadPoolExecutor(1) as executor, lastro.running(scheduler=executor):
        assert default == lastro.dge.sweep("plan.toml", over=over, of=["zeta", "b_y[0]"])
    for _ in range(2):
        with lastro.running(checkpoint="work"):
            assert default == lastro.dge.sweep("plan.toml", over=over, of=["zeta", "b_y[0]"])
    alone = lastro.solve("plan.toml", options={"b_y": 1.0, "adjust": "gc"})
    assert default.tables()["sweep"].loc[(1.0, "gc"), "zeta"] == alone["zeta"]
    assert len(lastro.figures(default)["sweep"].axes[0].get_lines()) >= 2


def test_listings(cli):
    assert "fiscal" in cli("solve", "--list", "--json").json["models"]
    text = cli("solve", "fiscal", "--list").out
    assert all(word in text for word in ("raise_gi_by_tau_k", "0.8646", "cap_years", "(0, 1)"))


def test_own_model_runs_only_when_named_on_the_command_line(cli, folder):
    (folder / "decay.py").write_text(OWN_MODEL + "open('ran', 'w').close()\n")
    scenario = {
        "model": "decay.py",
        "experiment": "transition",
        "options": {"shocks": {"e": [1, 0]}},
    }
    (folder / "pulse.json").write_text(json.dumps(scenario))
    refused = cli("solve", "pulse.json")
    assert refused.code == 2 and "never runs code" in refused.err and not (folder / "ran").exists()
    result = cli("solve", "decay.py", "pulse.json", "--json", "--out", "out").json
    assert result["paths"]["x"][:4] == pytest.approx([1, 0.5, 0.25, 0.125])
    assert (folder / "out/figures/transition.png").exists()
    (folder / "decay.py").write_text(OWN_MODEL.replace("import lastro", "import lastro\n1 / 0"))
    assert "decay.py, line 2: ZeroDivisionError" in cli("solve", "decay.py", "transition").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve", "--list"),
        ("solve fiscl baseline", "Did you mean 'fiscal'"),
        ("solve fiscal", "Name an experiment"),
        ("solve fiscal consolidate_taul", "Did you mean 'consolidate_tau_l'"),
        ("solve fiscal baseline --calibration brasil", "Did you mean 'brazil'"),
        ("solve fiscal baseline --set bta=0.9", "Did you mean 'beta'"),
        ("solve fiscal baseline --set beta=1.5", "(0, 1)"),
        ("solve fiscal baseline --set beta=nan", "(0, 1)"),
        ("solve fiscal baseline --set gc_y=0.95", "No steady state"),
        ("solve fiscal baseline --set cut=0.2", "does not apply"),
        ("solve fiscal baseline --table io=io.csv", "takes no tables"),
        ("solve fiscal consolidation", "needs adjust"),
        ("solve plan.toml --set years=199", "too short"),
        ("solve plan.toml --set horizon=1000000", "20,000"),
        ("solve missing.toml", "Cannot read"),
        ("compare plan.toml", "2 to 40"),
        ("sweep plan.toml --over b_y=0:1", "FIRST:LAST:COUNT"),
        ("sweep plan.toml --over beta=0.9:1.1:3", "(0, 1)"),
        ("sweep plan.toml --over b_y=0:1:1000 --over cut=0:1:1000", "at most 100,000"),
        ("sweep plan.toml --over b_y=0.5,1 --of y", '--of "y[0]"'),
        ("sweep plan.toml --over b_y=0.5,1 --of y[200]", "0 to 199"),
        ("sweep plan.toml --over years=199,300", "too short"),
    ],
)
def test_bad_input(cli, arguments, message):
    run = cli(*arguments.split())
    assert (run.code, run.out) == (2, "") and message in run.err


def test_no_equilibrium(cli, folder):
    settings = ["--set", "cut=1", "--set", "years=1"]
    run = cli("solve", "fiscal", "consolidate_tau_l", *settings, "--json", "--out", "out")
    assert (run.code, run.out) == (3, "") and not (folder / "out").exists()
    assert all(words in run.err for words in ("worst equation", "misses by", "% of the shock"))
