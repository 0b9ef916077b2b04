import json
import re

import numpy as np
import pandas as pd
import pytest

import lastro
from dge.olg import replication
from lastro.reports.dge.solution import page


def sets(**settings):
    return [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]


def test_a_scenario_file_gives_the_named_experiment(cli, solve, tmp_path):
    file = tmp_path / "freeze.toml"
    file.write_text('model = "olg"\nexperiment = "no_refund"\noptions = { refund_share = 1 }\n')
    result = cli("solve", file, "--json").json
    np.testing.assert_allclose(result["paths"]["inflation"], solve("collor")["inflation"])
    assert result["steady_state"]["beta"] == pytest.approx(1.34803431)
    assert len(result["scalars"]["welfare"]) == 34 and result["solver"]["converged"]


def test_the_report_says_who_gains_and_what_is_reconstructed(cli, tmp_path):
    run = cli("solve", "olg", "collor", "--out", tmp_path / "out")
    assert run.code == 0 and "reconstruction" in run.out
    html = (tmp_path / "out" / "report.html").read_text()
    for words in ("stage 5 fares worst (-4.0%", "stage 2 best (+4.3%)", "are lastro", "do not"):
        assert words in html
    groups = pd.read_csv(tmp_path / "out" / "tables" / "generations.csv", index_col=0)
    assert groups.at["stage 6", "This plan (%)"] == pytest.approx(-2.50715, abs=1e-4)
    assert groups.at["stage 2", "Money (% GDP)"] == pytest.approx(7.937399, abs=1e-4)


def test_the_next_plan_of_each_investor_is_the_one_that_follows_her_current_one(solve):
    collor = solve("collor")
    weights = collor["beta"] ** np.arange(6)
    gains = np.log([collor["c"][3 + g, g] / collor["c"][0, g] for g in range(6)])
    expected = 100 * np.expm1(weights @ gains / weights.sum())  # Stage 5 starts again in quarter 3.
    assert collor.tables()["generations"].at["stage 5", "Next plan (%)"] == pytest.approx(expected)


def test_the_steady_state_has_its_own_page(solve):
    assert [chart.name for chart in page(solve("baseline")).charts] == ["plan"]


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"rate_passthrough": 0.5}, "lower rate_passthrough"),
        ({"refund_start": 28}, "--set horizon=55"),
        ({"rate_passthrough": 1}, "lower rate_passthrough"),
        ({"seize_money": 0.8, "seize_savings": 0.8, "seize_debt": 0.8}, "smaller shock"),
    ],
)
def test_where_there_is_no_path_the_command_says_so(cli, settings, advice):
    run = cli("solve", "olg", "collor", *sets(**settings))
    message = " ".join(run.err.split())
    assert run.code == 3 and not run.out
    for words in ("No solution found", "in period", "misses by", advice):
        assert words in message


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"refund_start": 1}, "from 2 to"),
        ({"seize_savings": 1}, "out of range"),
        ({"refund_start": 33}, "last refund is in quarter 36"),
        ({"n_stages": 60, "horizon": 1000}, "horizon can be at most 187"),
        ({"n_stages": 12, "terminal": "baseline"}, "at least 36"),
        ({"n_stages": 60}, "Try --set seize_savings=0.006"),
        ({"n_stages": 66, "terminal": "baseline"}, "can be at most 140. Lower n_stages"),
    ],
)
def test_settings_that_do_not_fit_are_refused(cli, settings, words):
    run = cli("solve", "olg", "collor", *sets(**settings))
    assert run.code == 2 and words in " ".join(run.err.split())


@pytest.mark.parametrize(
    ("experiment", "settings", "words"),
    [
        ("no_refund", {"refund_start": 9}, "refund_start has no effect"),
        ("money_only", {"frozen_share": 1}, "no savings are seized"),
        ("baseline", {"gov_spending0": 0.0}, "must own -9.86% of the capital"),
        ("collor", {"refund_start": 18}, "not settled by quarter 34"),
    ],
)
def test_doubtful_results_carry_a_warning(solve, experiment, settings, words):
    assert words in " ".join(solve(experiment, **settings).warnings)


def test_a_search_that_is_cut_short_does_not_doubt_that_there_is_a_path():
    with pytest.raises(lastro.ConvergenceError, match="limit of 4 Newton steps, though") as caught:
        lastro.solve("olg", "collor", options={"max_iterations": 4})
    assert "no equilibrium" not in str(caught.value)
    assert 'options={"max_iterations": 1004}' in str(caught.value)


@pytest.mark.parametrize("stages", [14, 20, 45, 55, 60, 66])
@pytest.mark.parametrize("given", [{}, {"terminal": "baseline"}, {"refund_start": 33}])
def test_advice_on_long_plans_leads_to_settings_that_are_accepted(stages, given):
    settings = {"n_stages": stages} | given
    for _ in range(5):
        scenario = lastro.dge.scenario("olg", "collor", options=settings)
        try:
            scenario.problem()
        except lastro.InputError as error:
            advice, accepted = str(error), False
        else:
            advice, accepted = scenario.model.advice(scenario), True
        change = json.loads((re.findall(r"options=({.*?})", advice) or ["{}"])[0])
        if accepted and change.keys() <= {"max_iterations"} | (settings.keys() - given.keys()):
            return
        assert "Lower one of them" not in advice
        settings |= change
    pytest.fail(f"The advice goes in circles: {advice}")


def test_the_steady_state_lines_up_with_a_policy_in_a_comparison(solve):
    table = lastro.dge.compare([solve("baseline"), solve("collor")]).tables()["comparison"]
    impact = table.loc["Inflation (% a quarter), quarter 1"].tolist()
    assert table.notna().all(axis=None) and impact == pytest.approx([105.3, 33.50721])


def test_a_sweep_records_the_points_with_no_path(solve):
    sweep = lastro.dge.sweep("olg", "collor", over={"rate_passthrough": [0, 1]}, progress=False)
    assert sweep.converged == (True, False)
    assert sweep.outputs["inflation[-1]"][0] == solve("collor")["inflation[34]"]


def test_replication_judges_each_figure_by_its_numbers():
    table = replication.replicate().set_index("figure")
    assert list(table) == ["published", "ours", "tolerance", "verdict", "note"]
    assert table.index.is_unique
    steady = table.filter(like="Table 2", axis=0).verdict
    assert steady[steady != "reproduced"].to_dict() == dict.fromkeys(
        ["Table 2: r0", "Table 2: M0"], "calibration target"
    )
    assert table.verdict["Section 6A, collor: final debt (% of GDP)"] == "reproduced"
    missed = table[table.verdict == "not reproduced"].ours
    assert missed.filter(like="Table 4").round(1).tolist() == [
        -7.2,
        -9.8,
        -34,
        2.2,
        -2.1,
        -6.1,
    ]
    assert missed.filter(like="first quarter").tolist() == [4, 3]
    assert missed.filter(like="holders").round(1).tolist() == [2.9, -5.0]
