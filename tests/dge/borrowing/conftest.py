import numpy as np
import pytest


@pytest.fixture(scope="session")
def ipopt():
    """Solve a solution's scenario again, with IPOPT."""
    pytest.importorskip("casadi")
    from benchmarks.borrowing_peer import Ipopt

    def answer(solution, tables):
        found = Ipopt(solution.parameters, tables["input_output"], tables["sectors"]).answer()
        assert found["status"] == "Solve_Succeeded"
        return found

    return answer


@pytest.fixture(scope="session")
def agrees_with_ipopt(ipopt):
    def check(solution, tables):
        theirs = ipopt(solution, tables)
        assert solution["welfare"] == pytest.approx(theirs["welfare"], rel=1e-9)
        for name, path in theirs["paths"].items():
            margin = 1e-6 * max(np.abs(path).max(), 0.1)
            assert solution[name][: len(path)] == pytest.approx(path, rel=1e-5, abs=margin), name

    return check
