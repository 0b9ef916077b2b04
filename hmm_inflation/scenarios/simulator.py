"""Simulate either model onwards from a month of the data, at one or many sets of parameters."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from estimation.runtime.jit import quick_jit, tuned_jit
from hmm_inflation.model import drift, drift_dynamics, drift_likelihood, dynamics
from hmm_inflation.model.drift import DriftParams
from hmm_inflation.model.drift_dynamics import DriftOutlook, DriftPolicy
from hmm_inflation.model.dynamics import Outlook, Policy
from hmm_inflation.model.inputs import Params, Settings, padded_sample
from hmm_inflation.model.steady_state import steady_states
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import AnyModel
from hmm_inflation.simulate import draw_uniforms

PATHS_AT_ONCE = 1000

AnyParams = Params | DriftParams
AnyOutlook = Outlook | DriftOutlook


class Paths(NamedTuple):
    """Simulated months, with a row for each path."""

    gross: Any
    belief: Any
    reform: Any
    state: Any  # the mean state, or the rung
    high_steady_state: Any  # (A3) at the month's median deficit, or (A4) if there is none


def _outlooks(params: AnyParams, sample: Any, settings: Settings, months: Array) -> AnyOutlook:
    """The standing after each of `months`, for each set of parameters: (sets, months, ...)."""

    def at(one: Any) -> Any:
        if isinstance(one, DriftParams):
            forward = drift_likelihood.run_filter(one, sample, settings)
            return jax.vmap(lambda t: drift_dynamics.outlook_after(forward, sample, t))(months)
        return jax.vmap(lambda t: dynamics.outlook_after(one, sample, settings, t))(months)

    return lax.map(at, params)  # type: ignore[no-any-return]


_few_outlooks, _many_outlooks = quick_jit(_outlooks), tuned_jit(_outlooks)


def _one_path(
    params: Any, settings: Settings, outlook: Any, policy: Policy, uniforms: Array
) -> Paths:
    path: Any
    if isinstance(params, DriftParams):
        shared = {name: getattr(policy, name) for name in DriftPolicy._fields[1:]}
        same = DriftPolicy(hold_rung=policy.hold_mean_state, **shared)
        path = drift_dynamics.simulate_path(params, settings, outlook, same, uniforms)
        state = path.rung
    else:
        path = dynamics.simulate_path(params, settings, outlook, policy, uniforms)
        state = path.mean_state
    high = steady_states(params.lam, path.level, settings.theta)[1]
    high = jnp.maximum(high, jnp.sqrt(settings.theta / params.lam))
    return Paths(path.gross, path.belief, path.reform, state, high)


@functools.partial(tuned_jit, remember=Paths)
def _paths(
    params: AnyParams, settings: Settings, outlooks: AnyOutlook, policy: Policy, uniforms: Array
) -> Paths:
    """`uniforms` is (paths of each set, sets, H + 1, 4), and `policy.deficit` is (sets, H)."""

    def from_start(one: AnyParams, outlook: AnyOutlook, deficit: Any, draws: Array) -> Paths:
        own = policy._replace(deficit=deficit)
        return jax.vmap(lambda u: _one_path(one, settings, outlook, own, u))(draws)

    batch = jax.vmap(from_start, (0, 0, 0, 1), 1)(params, outlooks, policy.deficit, uniforms)
    return Paths(*(field.reshape(PATHS_AT_ONCE, -1) for field in batch))


def stacked(models: Sequence[AnyModel]) -> Any:
    """The models' parameters, along a first axis."""
    return jax.tree.map(lambda *values: np.stack(values), *(model.arrays for model in models))


def outlooks_after(
    models: Sequence[AnyModel], data: Observations, months: Any, last: int | None = None
) -> Any:
    """Filter the data up to position `last`, and give the standing after each of `months`."""
    params, room_for = stacked(models), len(data.percent)
    gross = data.gross[: None if last is None else last + 1]
    sample: Any = padded_sample(gross, room_for)
    if isinstance(params, DriftParams):
        sample = drift_likelihood.drift_sample(gross, data.months[0].month, room_for)
    kernel = _few_outlooks if len(models) == 1 else _many_outlooks
    return jax.device_get(kernel(params, sample, models[0].settings, np.asarray(months)))


class Start(NamedTuple):
    """Sets of parameters, and where the economy stands under each. Paths take them in turn."""

    params: Any
    settings: Settings
    outlooks: Any

    @classmethod
    def after(cls, models: Sequence[AnyModel], data: Observations, position: int) -> "Start":
        """Stand at the end of a month. Later ones are cut off, so they cannot leak in."""
        found = outlooks_after(models, data, [position], position)
        return cls(stacked(models), models[0].settings, jax.tree.map(lambda x: x[:, 0], found))

    def present_deficit(self) -> np.ndarray:
        """For each set, the likeliest mean state's deficit, or the mean over the rungs."""
        if isinstance(self.params, DriftParams):
            rungs = drift.ladder(self.params.lam[:, None], self.settings.theta)
            return np.asarray((self.outlooks.states.sum(axis=2) * rungs).sum(axis=1))
        return np.take_along_axis(self.params.deficit, self.mean_state()[:, None], 1)[:, 0]

    def mean_state(self) -> np.ndarray:
        """For each set of the paper's model, the likeliest mean state."""
        states = self.outlooks.states.reshape(*self.params.deficit.shape, -1)
        return np.asarray(states.sum(axis=2).argmax(axis=1))

    def expecting(self, gross: np.ndarray) -> "Start":
        """The same, but with beliefs at `gross` for each set, and nothing to unlearn."""
        if isinstance(self.params, DriftParams):
            return self._replace(outlooks=self.outlooks._replace(belief=gross, adjusted=gross))
        beliefs = np.broadcast_to(gross[:, None], self.outlooks.beliefs.shape)
        return self._replace(outlooks=self.outlooks._replace(beliefs=beliefs, inflation=gross))

    def simulate(
        self, policy: Policy, horizon: int, count: int, rng: np.random.Generator
    ) -> Iterator[Paths]:
        """Simulate `count` paths, `PATHS_AT_ONCE` at a time. Path i is of set i % sets."""
        sets = len(self.params.lam)
        policy = policy._replace(
            deficit=np.broadcast_to(np.asarray(policy.deficit, float), (sets, horizon)),
            scale=np.broadcast_to(np.asarray(policy.scale, float), horizon),
        )
        for first in range(0, count, PATHS_AT_ONCE):
            uniforms = draw_uniforms(rng, PATHS_AT_ONCE // sets, sets, horizon + 1)
            batch = _paths(self.params, self.settings, self.outlooks, policy, uniforms)
            yield Paths(*(field[: count - first] for field in jax.device_get(batch)))
