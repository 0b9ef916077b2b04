"""What a scenario rests on, and the methods by which a fit or a posterior looks ahead."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from hmm_inflation.model.checks import Model
from hmm_inflation.model.drift_parameters import DriftModel
from hmm_inflation.observations import Observations

if TYPE_CHECKING:
    from hmm_inflation.scenarios.forecast import Forecast
    from hmm_inflation.scenarios.stabilize import Stabilization

PARAMETER_DRAWS = 250  # of a posterior, over which the simulated paths are spread

AnyModel = Model | DriftModel
DeficitPath: TypeAlias = float | str | Sequence[float] | Mapping[str, float] | pd.Series


@dataclasses.dataclass(frozen=True)
class Basis:
    """A model's parameters, and what is known about how far to trust them.

    Attributes
    ----------
    model : Model or DriftModel
        The parameters that fit best, or those that the user gave.
    draws : tuple
        `PARAMETER_DRAWS` draws from their posterior; empty if they are taken as known.
    warnings : tuple of str
        Those of the result that they come from.
    estimated_on : Observations, optional
        The data from which they were estimated.
    """

    model: AnyModel
    draws: tuple[AnyModel, ...] = ()
    warnings: tuple[str, ...] = ()
    estimated_on: Observations | None = None


class LooksAhead:
    """Gives a result `forecast` and `stabilize`, from the data and parameters that it holds."""

    def _basis(self) -> tuple[Observations, Basis]:
        raise NotImplementedError

    def forecast(
        self,
        horizon: int = 24,
        *,
        month: str | None = None,
        above: float = 50.0,
        actual: pd.Series | None = None,
        draws: int = 10_000,
        seed: int = 0,
    ) -> "Forecast":
        """Simulate inflation on from the last month. A posterior averages over its parameters.

        Parameters
        ----------
        horizon, month, above, actual, draws, seed
            As in `lastro.hyperinflation.forecast`.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import lastro
        >>> history = lastro.hyperinflation.filter("example:peru", "published:peru")
        >>> history.forecast(12).intervals("cumulative").shape
        (12, 3)
        """
        from hmm_inflation.scenarios.fan import FanOptions
        from hmm_inflation.scenarios.forecast import forecast

        options = FanOptions(horizon=horizon, above=above, draws=draws, seed=seed)
        return forecast(*self._basis(), options, month, actual)

    def stabilize(
        self,
        month: str | None = None,
        *,
        deficit: float | None = None,
        deficit_path: DeficitPath | None = None,
        path_units: str = "model",
        horizon: int = 24,
        above: float = 50.0,
        actual: pd.Series | None = None,
        draws: int = 10_000,
        seed: int = 0,
    ) -> "Stabilization":
        """Compare no change with reforms, and with a path for the deficit, adopted after `month`.

        Parameters
        ----------
        month, deficit, deficit_path, path_units, horizon, above, actual, draws, seed
            As in `lastro.hyperinflation.stabilize`.

        Returns
        -------
        Stabilization

        Examples
        --------
        >>> import lastro
        >>> history = lastro.hyperinflation.filter("example:peru", "published:peru")
        >>> halved = history.stabilize("1991-07", deficit_path=0.5, path_units="present")
        >>> list(halved.scenarios)[-1]
        'own deficit path'
        """
        from hmm_inflation.scenarios.fan import FanOptions
        from hmm_inflation.scenarios.policies import Plans
        from hmm_inflation.scenarios.stabilize import stabilize

        options = FanOptions(horizon=horizon, above=above, draws=draws, seed=seed)
        plans = Plans(deficit, deficit_path, path_units)
        return stabilize(*self._basis(), plans, options, month, actual)
