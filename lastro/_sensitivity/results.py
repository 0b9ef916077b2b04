"""Every kind of result, so that `lastro.load` knows them."""

from dge.fiscal.optimal_policy.result import OptimalPolicy
from estimation.mle.profile import Profiles
from estimation.sensitivity.results import Sensitivity
from estimation.sensitivity.sobol import Sobol
from hmm_inflation.uncertainty.sensitivity_results import DriftSensitivity, FitSensitivity

__all__ = [
    "DriftSensitivity",
    "FitSensitivity",
    "OptimalPolicy",
    "Profiles",
    "Sensitivity",
    "Sobol",
]
