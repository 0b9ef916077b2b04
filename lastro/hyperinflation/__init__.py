"""Why did inflation take off, and what ended it? Sargent, Williams and Zha's model.

Every function takes `data` as `lastro.read` does: a pandas Series, a file or
``"example:peru"``. Further keywords (`kind`, `column`, `start`, `end`, ...) go to it.

`params` is a fit or another result, ``"published:peru"``, the path of a JSON file, or a
dictionary. It brings its settings along; `overrides` changes any parameter or setting.
"""

from hmm_inflation.compare.backtest_result import Backtest
from hmm_inflation.compare.panel import Panel
from hmm_inflation.compare.select import Selection
from hmm_inflation.drift.fit import DriftFit
from hmm_inflation.drift.history import DriftHistory
from hmm_inflation.drift.posterior import DriftPosterior
from hmm_inflation.explain.result import Explanation
from hmm_inflation.fit import Fit
from hmm_inflation.history.filtering import Equilibria, History
from hmm_inflation.model.inputs import Params, Settings
from hmm_inflation.model.likelihood import log_likelihood
from hmm_inflation.scenarios.forecast import Forecast
from hmm_inflation.scenarios.stabilize import Stabilization
from hmm_inflation.simulate import Simulation
from hmm_inflation.uncertainty.bootstrap import Bootstrap
from hmm_inflation.uncertainty.posterior import Posterior
from lastro.hyperinflation._backtest import backtest
from lastro.hyperinflation._estimating import fit, panel, select
from lastro.hyperinflation._given_parameters import equilibria, filter, simulate
from lastro.hyperinflation._scenarios import forecast, stabilize
from lastro.hyperinflation._uncertainty import bootstrap, posterior

__all__ = [
    "Backtest",
    "Bootstrap",
    "DriftFit",
    "DriftHistory",
    "DriftPosterior",
    "Equilibria",
    "Explanation",
    "Fit",
    "Forecast",
    "History",
    "Panel",
    "Params",
    "Posterior",
    "Selection",
    "Settings",
    "Simulation",
    "Stabilization",
    "backtest",
    "bootstrap",
    "equilibria",
    "filter",
    "fit",
    "forecast",
    "log_likelihood",
    "panel",
    "posterior",
    "select",
    "simulate",
    "stabilize",
]
