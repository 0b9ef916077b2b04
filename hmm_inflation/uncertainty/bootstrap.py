"""Bootstrap intervals for a fit of the hyperinflation model."""

import dataclasses
from typing import ClassVar

from estimation.caller import Progress
from estimation.mle import bootstrap_result
from estimation.options import BootstrapOptions
from hmm_inflation.fit import Fit
from hmm_inflation.history.filtering import ModelResult
from hmm_inflation.model.checks import ParamValues
from hmm_inflation.uncertainty.resampling import simulator


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bootstrap(ModelResult, bootstrap_result.Bootstrap):
    """How the estimates vary over series simulated from them; the fields are its bases'."""

    result_type: ClassVar[str] = "hyperinflation.bootstrap"

    params: ParamValues
    fit: Fit

    def _title(self) -> str:
        return f"{self.fit.data.title}: parametric bootstrap ({self.specification})"


def bootstrap(fit: Fit, options: BootstrapOptions, progress: Progress | None = None) -> Bootstrap:
    """Simulate series from a fit, as long as its data and from the same pi_0, and refit them."""
    problem = fit._problem()
    source = simulator(fit.smoothed.sum(axis=0).reshape(fit.model.states))
    problem = dataclasses.replace(problem, simulator=source)
    found = bootstrap_result.bootstrap_fit(fit, problem, options, progress)
    return Bootstrap.extending(found, warnings=fit._inherited_warnings(), settings=fit.settings)
