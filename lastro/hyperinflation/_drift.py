"""Choose between the two models, and check what is asked of the drift model."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from estimation.caller import option
from estimation.errors import InputError, unknown_name
from estimation.options import SearchOptions
from hmm_inflation.drift.problem import SEARCH, DriftSpecification
from hmm_inflation.history.filtering import HistoryOptions
from hmm_inflation.model.drift_parameters import SETTINGS, drift_settings

MODELS = ("paper", "drift")
# What only the paper's model takes, and the default that means it was not given.
_PAPERS_OWN = {"states": "2x2", "reset_beliefs": False, "learning": "constant", "edge": None}


def wants_drift(model: object) -> bool:
    """Check the name of a model, and say whether it is the drift model."""
    if model not in MODELS:
        raise unknown_name("model", model, MODELS)
    return model == "drift"


def drift_specification(fixed: Mapping[str, Any] | None, **chosen: Any) -> DriftSpecification:
    """Check a specification. theta and delta may come as keywords or among `fixed`."""
    if not isinstance(fixed, Mapping | None):
        raise InputError("fixed must be a dictionary, such as {'lam': 0.7}.")
    for name, default in _PAPERS_OWN.items():
        if chosen.pop(name, None) not in (None, default):
            raise InputError(
                f"{option(name).rstrip('=')} belongs to the paper's model. Drop it, or drop "
                f"{option('model', 'drift')}."
            )
    values = dict(fixed or {})
    for name in values.keys() & set(SETTINGS):
        value = values.pop(name)
        if chosen.get(name) not in (None, value):
            raise InputError(f"{name} is given twice, as {value} and as {chosen[name]}.")
        chosen[name] = value
    spec = DriftSpecification(settings=drift_settings(**chosen), fixed=values)
    spec.space  # noqa: B018 (building it checks the values)
    return spec


def require_no_history_options(episode_threshold: float, seigniorage: object = None) -> None:
    """Refuse the options by which only the paper's model reads a history."""
    if seigniorage is not None or episode_threshold != HistoryOptions.episode_threshold:
        raise InputError(
            "The drift model takes no seigniorage or threshold of episodes here. Use explain, "
            "which compares seigniorage and finds episodes on the country's scale."
        )


def drift_search(search: SearchOptions) -> SearchOptions:
    """Where no number of starts was changed, use the drift model's, which needs fewer."""
    own = {"seed": search.seed, "optimizer": search.optimizer}
    return dataclasses.replace(SEARCH, **own) if search == SearchOptions(**own) else search  # type: ignore[arg-type]
