"""Bootstrap intervals for any fit that can be simulated, with the reasons to doubt them."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from estimation.caller import Progress
from estimation.errors import InputError
from estimation.labels import by_element
from estimation.mle import bootstrap as resampler
from estimation.mle.problem import Problem
from estimation.options import BootstrapOptions
from estimation.results.fit import (
    FIXED,
    LOWER_BOUND,
    NOT_IDENTIFIED,
    UPPER_BOUND,
    ByParameter,
    Fit,
    Statuses,
    parameter_table,
)
from estimation.results.records import Result

PERCENTILE, INVERTED = "percentile", "inverted test"

_FEWEST_IN_A_TAIL = 5
_MOST_FAILURES = 0.02  # as a share of the refits
_LARGE_BIAS = 1.0  # in standard errors
_UNMOVED = 0.01  # in standard errors; about one refit in a hundred is this near by chance
_MOST_UNMOVED = 0.1


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bootstrap(Result):
    """How the estimates `params` vary over series simulated from them.

    The dictionaries have the shape of `params`, with None where there is no number.

    Attributes
    ----------
    lower, upper : dict
        The interval of probability `level`, in percent.
    method : dict
        "percentile"; "inverted test" for an estimate on a bound; or why there is no
        interval: "fixed" or "not identified".
    standard_errors, bias, share_on_bound : dict
        The refits' standard deviation, their mean less the estimate, and the share of them
        that ended on a bound.
    refits : ndarray
        A row for each refit that converged, and a column for each element of `params`.
    failed : int
        Refits that did not converge, and are left out.
    """

    params: dict[str, Any]
    level: float
    lower: ByParameter
    upper: ByParameter
    method: Statuses
    standard_errors: ByParameter
    bias: ByParameter
    share_on_bound: ByParameter
    failed: int
    options: BootstrapOptions
    refits: np.ndarray
    fit: Fit

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each parameter: its interval, and the Hessian's error to compare."""
        return parameter_table(
            estimate=self.params,
            lower=self.lower,
            upper=self.upper,
            bias=self.bias,
            std_error=self.standard_errors,
            hessian_std_error=self.fit.standard_errors,
            share_on_bound=self.share_on_bound,
            method=self.method,
        )

    @property
    def frame(self) -> pd.DataFrame:
        """The refits, with a column for each element of the parameters."""
        rows = pd.RangeIndex(len(self.refits), name="refit")
        return pd.DataFrame(self.refits, rows, list(by_element(self.params)))

    def headline(self) -> str:
        """Name the data and the model, and count the refits."""
        failed = f" ({self.failed:,} more did not converge)" if self.failed else ""
        return (
            f"{self._title()}\n"
            f"{self.level:g}% intervals from refits to {len(self.refits):,} simulated "
            f"series{failed}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the intervals, and the refits."""
        return {"bootstrap": self.estimates, "refits": self.frame}

    def _title(self) -> str:
        raise NotImplementedError

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.estimates.drop(columns=["hessian_std_error", "share_on_bound"])]


def _run_warnings(options: BootstrapOptions, failed: int) -> list[str]:
    warnings = []
    if failed > _MOST_FAILURES * options.replicates:
        warnings.append(
            f"{failed:,} of {options.replicates:,} refits did not converge and are left out, "
            "which may narrow the intervals. Use more starts for each refit."
        )
    if options.tail * (options.replicates + 1) < _FEWEST_IN_A_TAIL - 1e-9:
        warnings.append(
            f"{options.replicates:,} replicates are few for {options.level:g}% intervals, so "
            f"their ends are rough. Use at least {_FEWEST_IN_A_TAIL / options.tail:,.0f}."
        )
    return warnings


def _interval_warnings(result: Bootstrap) -> list[str]:
    def listed(rows: pd.Series) -> str:
        return ", ".join(table.index[rows])

    table, warnings = result.estimates, []
    if names := listed(table["method"] == NOT_IDENTIFIED):
        warnings.append(
            f"No interval for {names}: not identified by these data, so refits would only return "
            "their starting values."
        )
    unmoved = (result.frame - table["estimate"]).abs() < _UNMOVED * table["std_error"]
    if names := listed(unmoved.mean() > _MOST_UNMOVED):
        warnings.append(
            f"Many simulated series say nothing about {names}, and their refits stay where they "
            "start. That narrows the interval; the posterior is the better guide."
        )
    off_centre = (table["lower"] > table["estimate"]) | (table["upper"] < table["estimate"])
    biased = off_centre | (table["bias"].abs() > _LARGE_BIAS * table["std_error"])
    if names := listed(biased & (table["method"] == PERCENTILE)):
        warnings.append(
            f"The refits of {names} are centred far from the estimate. Such an estimate is "
            "biased, and its interval more so: do not rely on it."
        )
    for rival in result.fit.search.optima[1:]:
        gap, values = result.fit.objective - rival.objective, by_element(rival.params)
        outside = table["lower"].gt(pd.Series(values)) | table["upper"].lt(pd.Series(values))
        # A likelihood-ratio test at this level would not reject the rival's values.
        if 2 * gap < chdtri(1, 1 - result.level / 100) and (names := listed(outside)):
            warnings.append(
                f"Another optimum, only {gap:.2f} lower in log-likelihood, lies outside the "
                f"intervals of {names}. The bootstrap does not allow for it; the posterior does."
            )
            break
    return warnings


def bootstrap_fit(
    fit: Fit, problem: Problem, options: BootstrapOptions, progress: Progress | None = None
) -> Bootstrap:
    """Simulate data from a fit, and refit them. A model adds to it with `Result.extending`."""
    if problem.simulator is None:
        raise InputError("The bootstrap needs a model that can simulate data, and this one cannot.")
    status = np.array(list(by_element(fit.status).values()))
    on_bound = np.isin(status, (LOWER_BOUND, UPPER_BOUND))
    found = resampler.bootstrap(problem, problem.simulator, fit.params, on_bound, options, progress)

    known = ~np.isin(status, (FIXED, NOT_IDENTIFIED))
    estimate = problem.space.flatten(fit.params, np)
    nest = problem.space.nest

    def shown(values: np.ndarray, where: np.ndarray) -> ByParameter:
        return nest([v if ok else None for v, ok in zip(values.tolist(), where, strict=True)])

    method = np.where(known, np.where(on_bound, INVERTED, PERCENTILE), status)
    result = Bootstrap(
        lower=shown(found.lower, known),
        upper=shown(found.upper, known),
        standard_errors=shown(found.values.std(axis=0, ddof=1), known & ~on_bound),
        bias=shown(found.values.mean(axis=0) - estimate, known & ~on_bound),
        share_on_bound=shown(found.share_on_bound, known),
        params=fit.params,
        level=options.level,
        method=nest(method.tolist()),
        failed=options.replicates - len(found.values),
        options=options,
        refits=found.values,
        fit=fit,
        provenance=fit.provenance.reseeded(options.seed),
    )
    warnings = _run_warnings(options, result.failed) + _interval_warnings(result)
    return dataclasses.replace(result, warnings=tuple(warnings))
