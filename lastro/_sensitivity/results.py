"""Every kind of result, so that `lastro.load` knows them."""

from dge.fiscal.policy_result import OptimalPolicy
from estimation.sensitivity_profiles import Profiles
from estimation.sensitivity_results import Sensitivity
from estimation.sobol import Sobol
from hmm_inflation.sensitivity_results import FitSensitivity

__all__ = ["FitSensitivity", "OptimalPolicy", "Profiles", "Sensitivity", "Sobol"]
