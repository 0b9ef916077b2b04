"""Small files, against what Dynare 5.3 makes of them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import lastro
from dge.dynare.model import from_text
from dge.framework.engine import Engine
from estimation.errors import InputError

# Our own files. Each answer is Dynare's oo_.irfs, or its oo_.endo_simul from period 1.
TRAPS = json.loads(Path(__file__).with_name("traps.json").read_text())


@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_gives_dynares_answer(name):
    model = from_text(TRAPS[name]["mod"])
    paths = lastro.solve(model, "transition" if model.script.periods else "irf").paths
    for key, expected in TRAPS[name]["dynare"].items():
        np.testing.assert_allclose(paths[key], expected, rtol=1e-7, atol=1e-7, err_msg=key)


def shown(text, expression):
    """Give lastro's counterpart of a MATLAB expression in Dynare's results."""
    model = from_text(text)
    system, script = model.system, model.script
    calibration = Engine(model, {}).calibrate()
    n = len(system.variables)

    def simulated(columns):
        """Add the periods before and after, as Dynare does."""
        paths, rows = lastro.solve(model, "transition").paths, []
        for column in columns:
            first = calibration.values if calibration.initial is None else calibration.initial
            first = first[column]
            if calibration.history is not None:
                first = calibration.history.get((column, -1), 0)
            rows += [first] * system.lags.max()
            rows += list(paths[(system.variables + system.exogenous)[column]])
            rows += [calibration.values[column]] * system.leads.max()
        return rows

    def part(word):
        if match := re.fullmatch(r"oo_\.irfs\.(\w+)(\(1\))?", word):
            return lastro.solve(model, "irf").paths[match[1]][: 1 if match[2] else None]
        return {
            "M_.params": lambda: calibration.parameters,
            "oo_.steady_state": lambda: calibration.values[:n],
            "oo_.dr.ys": lambda: [lastro.solve(model, "irf").steady_state["y"]],
            "oo_.endo_simul": lambda: simulated([0]),
            "oo_.endo_simul(2,:)": lambda: simulated([1]),
            "oo_.exo_simul": lambda: simulated([n]),
            "diag(M_.Sigma_e)": lambda: np.diag(calibration.covariance),
        }[word.rstrip("'")]()

    if expression == "options_.order":  # lastro says so where the order matters.
        (warning,) = from_text(text.replace("+e", "+exp(e)")).script.warnings
        assert not script.warnings
        return [int(re.search(r"of order (\d), which is Dynare's default", warning)[1])]
    return np.concatenate([part(word) for word in expression.strip("[]").split()])


def test_all_25_reference_files_agree(shared):
    cases = json.loads(shared("cases/dynare/semantics.json").read_text())
    assert len(cases) == 25
    for name, case in cases.items():
        if case["dynare"].startswith("ERROR"):
            with pytest.raises(InputError, match=r"line 1: a\^b\^c is ambiguous"):
                from_text(case["mod"])
            continue
        expected = [float(word) for word in case["dynare"].strip("[]").split()]
        found = shown(case["mod"], case["shown"])
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-13, err_msg=name)
