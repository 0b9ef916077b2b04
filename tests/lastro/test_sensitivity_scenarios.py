import numpy as np
import pytest

import lastro

BARGAIN = """
import jax.numpy as jnp
import lastro

def market(last, now, next, p):
    return {"wage": now.w - jnp.maximum(p.floor, p.a**p.power), "rent": now.r**2 - (4 - now.w)}

MODEL = lastro.dge.Model(
    market, variables={"w": 1.0, "r": 1.0}, parameters={"floor": 1.0, "a": 2.0, "power": 0.5}
)
"""


def test_derivatives_pass_through_the_calibration(cli, tmp_path):
    settings = {"i_y": 0.19, "h": 0.25}
    words = ["fiscal", "calibrate", "--set", "i_y=0.19", "--set", "h=0.25"]
    found = cli("sensitivity", *words, "--of", "beta", "--json").json
    assert "beta" not in found["derivatives"]
    for name, value in found["parameters"].items():
        up, down = (
            lastro.solve("fiscal", "calibrate", parameters=settings | {name: value + step})["beta"]
            for step in (1e-6, -1e-6)
        )
        assert found["derivatives"][name] == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-9)
    lastro.solve("fiscal", "calibrate", parameters=settings).save(tmp_path / "solved.json")
    assert cli("sensitivity", tmp_path / "solved.json", "--of", "beta", "--json").json == found


def test_draws_that_the_model_refuses_count_as_failures(cli, tmp_path):
    ranges = ["--over", "gc_y=0.1:0.95", "--over", "k_y=2:3"]
    found = cli("sensitivity", "fiscal", "baseline", *ranges, "--of", "h", "--out", tmp_path)
    result = lastro.load(tmp_path)
    assert result.failed > 0 and result.failures["gc_y"].min() > 0.75
    assert found.code == 0 and "No steady state" in result.warnings[0]
    assert result.total["gc_y"] > 0.9
    first = int(np.isfinite(result.outcomes).argmax())
    drawn = {name: values[first] for name, values in result.draws.items()}
    solution = lastro.solve("fiscal", "baseline", parameters=drawn)
    assert result.outcomes[first] == pytest.approx(solution["h"])


def test_the_borrowing_models_check_values_and_its_kink():
    welfare = lastro.sensitivity("borrowing", "base")
    assert welfare.derivatives["transfers"] == pytest.approx(-0.03905742, rel=1e-6)
    assert welfare.derivatives["libor"] == pytest.approx(-2874.64, rel=1e-5)
    debt = lastro.sensitivity("borrowing", "base", of="debt[4]")
    assert debt.derivatives["libor"] == pytest.approx(-1.61204e6, rel=1e-5) and not debt.warnings

    def debt_at(libor):
        return lastro.solve("borrowing", "base", parameters={"libor": libor})["debt[4]"]

    kink, step = 0.0500607, 1e-5
    sides = lastro.sensitivity("borrowing", "base", of="debt[4]", parameters={"libor": kink}).kinks
    left, right = np.diff([debt_at(kink + i * step) for i in (-1, 0, 1)]) / step
    assert sides["libor"] == pytest.approx({"left": left, "right": right}, rel=1e-3)


def test_a_users_model_with_a_kink(cli, tmp_path):
    (tmp_path / "market.py").write_text(BARGAIN)
    words = [tmp_path / "market.py", "steady_state", "--of", "r", "--set", "a=1"]
    run = cli("sensitivity", *words, "--json", "--out", tmp_path / "out")
    slope = -1 / (2 * np.sqrt(3))
    assert run.json["value"] == pytest.approx(np.sqrt(3))
    assert run.json["kinks"]["floor"] == pytest.approx({"left": 0, "right": slope}, abs=1e-5)
    assert run.json["kinks"]["a"] == pytest.approx({"left": 0, "right": slope / 2}, abs=1e-5)
    assert "one-sided" in (tmp_path / "out" / "report.html").read_text()
    assert (tmp_path / "out" / "figures" / "tornado.png").exists()

    (tmp_path / "market.py").write_text(BARGAIN.replace("(4 - now.w)", "(5 - now.w)"))
    assert cli("sensitivity", *words, "--json").json["value"] == pytest.approx(2)


@pytest.mark.parametrize("country", ["brazil", "greece"])
def test_the_best_mix_beats_the_papers_five_and_meets_the_target(country):
    best = lastro.optimize("fiscal", calibration=country, phases=2)
    for name in ("tau_l", "tau_c", "tau_k", "gc", "gi"):
        zeta = lastro.solve("fiscal", f"consolidate_{name}", calibration=country)["zeta"]
        assert best.zeta > zeta == best.single_instrument[name]
        low, high = best.bounds[name]
        assert low <= best.policy[name].min() and best.policy[name].max() <= high
    assert best.paths["b"][[10, -1]] / best.baseline["b"] == pytest.approx([0.9, 1], abs=1e-9)
    assert best.paths["gtr"] == pytest.approx(best.baseline["gtr"], abs=1e-10)


def test_with_no_choice_left_the_optimum_is_the_papers_consolidation(cli, tmp_path):
    words = ["--instrument", "tau_l=0.1:0.3", "--phases", 1, "--json", "--out", tmp_path]
    best = cli("optimize", "fiscal", *words).json
    assert best["policy"]["tau_l"] == pytest.approx([0.22955029, 0.20738080], abs=1e-7)
    assert best["zeta"] == pytest.approx(-0.1090583, abs=1e-6)
    assert lastro.load(tmp_path).zeta == best["zeta"]


def test_bounds_that_cannot_reach_the_target(cli):
    run = cli("optimize", "fiscal", "--instrument", "tau_l=0.2:0.22", "--phases", 1)
    assert run.code == 3 and "deficit" in run.err and "up to the deadline" in run.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sensitivity", "Say what to work on"),
        ("sensitivity fiscal baseline --of zeat", "Unknown output"),
        ("sensitivity fiscal baseline --of y --of c", "one output"),
        ("sensitivity fiscal baseline --over sigma=1,5:2", "LOW:HIGH"),
        ("sensitivity fiscal baseline --over sigma=1:2 --over sigma=2:3", "twice"),
        ("sensitivity fiscal baseline --over beta=0.9:1.5", "out of range"),
        ("sensitivity fiscal baseline --samples 64", "without ranges"),
        ("sensitivity fiscal baseline --profile beta", "needs a fit"),
        ("sensitivity fiscal baseline --horizon 5", "VAR"),
        ("optimize olg collor", "fiscal model's consolidation"),
        ("optimize fiscal --instrument vat", "Unknown instrument"),
        ("optimize fiscal --instrument tau_l=0.2:30", "out of range"),
        ("optimize fiscal --phases 11", "from 1 to 10"),
    ],
)
def test_refusals(cli, words, message):
    run = cli(*words.split())
    assert run.code == 2 and message in run.err
