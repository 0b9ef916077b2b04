"""A full gradient beside one solve and beside central differences, in all five models.

Run as: python benchmarks/sensitivity.py [--quick]. With an empty compilation cache, allow a
minute or two more.
"""

import argparse
import functools
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from harness import best_times, cold_and_warm, machine

import lastro
from bvar.sensitivity import forecast_subject
from dge.analysis.sensitivity import scenario_subject
from estimation.sensitivity.derivatives import Output, Subject, differentiate, sizes_of, solver_jit
from hmm_inflation.uncertainty.sensitivity import history_subject

AGREEMENT = 1e-5
STEP = 1e-6  # relative; the borrowing model has kinks nearby
SCENARIOS = {
    "fiscal": ("consolidate_tau_l", "zeta"),
    "olg": ("collor", None),
    "borrowing": ("base", "debt[4]"),
}
FORECAST = {"horizon": 8, "conditions": "cpi[1:8]=0.5"}


class Case(NamedTuple):
    """`solve` gives the output after some changes, by the route that a user would take."""

    subject: Subject
    output: Output
    solve: Callable[[dict[str, float]], float]
    one_solve: Callable[[], object]


def changed(values: dict, changes: dict[str, float]) -> dict:
    """Apply changes to scalars, or to entries such as ``oil_capacity[1]``."""
    values = {name: np.array(value, float) for name, value in values.items()}
    for label, value in changes.items():
        name, _, index = label.removesuffix("]").partition("[")
        values[name][int(index) if index else ...] = value
    return values


def scenario_case(model: str) -> Case:
    experiment, of = SCENARIOS[model]
    scenario = lastro.dge.scenario(model, experiment)
    subject, output = scenario_subject(scenario, of)
    problem = scenario.problem()

    def solve(changes: dict[str, float]) -> float:
        outputs = problem.tuned(problem.fixed | changed(problem.values, changes))
        return float(outputs.select(output.name))

    return Case(subject, output, solve, problem.run)


def var_case() -> Case:
    fit = lastro.bvar.fit("example:us", 4, progress=False)
    subject, output = forecast_subject(fit, "realgdp[4]", **FORECAST, via=None)
    table = fit.tables()["data"]

    def solve(changes: dict[str, float]) -> float:
        values = subject.parameters | changes
        fixed = {name: values[name] for name in fit.hyperparameters if name in values}
        path = [values[f"cpi[{step}]"] for step in range(1, 9)]
        again = lastro.bvar.fit(table, 4, fixed=fixed, progress=False)
        return again.forecast(horizon=8, conditions={"cpi": path}, bands="simple").point["realgdp"][
            3
        ]

    return Case(subject, output, solve, kernel_alone(subject))


def kernel_alone(subject: Subject) -> Callable[[], object]:
    kernel = solver_jit(subject.function, static_argnums=0)
    return lambda: np.asarray(kernel(subject.static, subject.point, subject.data))


def hyperinflation_case() -> Case:
    history = lastro.hyperinflation.filter("example:peru", "published:peru")
    subject, rows = history_subject(history)
    month = int(history.escape_probability.argmax())
    output = Output(f"escape_probability[{month}]", np.array(rows["escape_probability"][month]))

    def solve(changes: dict[str, float]) -> float:
        again = lastro.hyperinflation.filter(
            history.data.series, history, overrides=changes, kind="percent"
        )
        return again.escape_probability[month]

    return Case(subject, output, solve, kernel_alone(subject))


def largest_gap(case: Case, gradient: np.ndarray) -> float:
    """Compare with central differences, relative to the largest effect or to each one's own."""
    sizes, gaps = sizes_of(case.subject.point), []
    floor = 1e-2 * np.abs(gradient * sizes).max()
    for (name, value), size, slope in zip(
        case.subject.parameters.items(), sizes, gradient, strict=True
    ):
        step = STEP * size
        try:
            difference = (case.solve({name: value + step}) - case.solve({name: value - step})) / 2
        except lastro.InputError:  # on the edge of its range
            continue
        gaps.append(abs(difference / step - slope) / max(abs(slope), floor / size))
    return float(np.max(gaps))


def compare(name: str, case: Case, rounds: int) -> bool:
    subject, count = case.subject, len(case.subject.parameters)
    gradient = functools.partial(
        differentiate,
        subject.function,
        subject.static,
        subject.data,
        case.output.rows,
        subject.point,
    )
    times = best_times({"solve": case.one_solve, "gradient": gradient}, rounds)
    ratio, gap = times["gradient"] / times["solve"], largest_gap(case, gradient().jacobian[0])
    print(
        f"{name}, {case.output.name} in {count} parameters: {1e3 * times['gradient']:.1f} ms, or "
        f"{ratio:.2f} solves; central differences take {2 * count}, and agree to {gap:.0e}",
        flush=True,
    )
    return gap < AGREEMENT


def seconds(call: Callable[[], object]) -> tuple[float, object]:
    call()
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def whole_calls() -> None:
    for model, (experiment, of) in SCENARIOS.items():
        times = best_times(
            {
                "solve": functools.partial(lastro.solve, model, experiment),
                "all": functools.partial(lastro.sensitivity, model, experiment, of=of),
            },
            5,
        )
        print(
            f"lastro.sensitivity on {model}, with its search for kinks: {1e3 * times['all']:.0f} "
            f"ms, {times['all'] / times['solve']:.1f} times lastro.solve"
        )
    over = {"sigma": (1, 3), "b_y": (0.4, 0.9)}
    taken, sobol = seconds(lambda: lastro.sensitivity("fiscal", "consolidate_tau_l", over=over))
    print(f"Sobol indices: {sobol.solves:,} solves in {taken:.2f} s")
    taken, best = seconds(lambda: lastro.optimize("fiscal"))
    print(
        f"Optimal policy: zeta {best.zeta:.4f} against {max(best.single_instrument.values()):.4f} "
        f"for the best single instrument, in {best.solver['solves']} gradients and {taken:.2f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the gradients")
    quick = parser.parse_args().quick
    print(machine())
    if not quick:  # First, because a child's peak memory starts at its parent's.
        runs = cold_and_warm("sensitivity", "fiscal", "consolidate_tau_l", "--json", warm_runs=2)
        for label, run in zip(("first run", "later runs"), runs, strict=True):
            print(f"lastro sensitivity, {label}: {run.seconds:.2f} s, {run.peak_megabytes:.0f} MB")
    cases = {model: functools.partial(scenario_case, model) for model in SCENARIOS}
    cases |= {"VAR": var_case, "hyperinflation": hyperinflation_case}
    met = [compare(name, case(), 5 if quick else 15) for name, case in cases.items()]
    if not quick:
        whole_calls()
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
