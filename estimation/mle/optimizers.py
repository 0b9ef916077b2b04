"""Other libraries' optimisers, in the form of `bfgs.minimize`.

They keep a few past steps where BFGS keeps a matrix, which suits many parameters. This is the
only module that uses jaxopt, which is no longer maintained.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from estimation.mle import bfgs
from estimation.mle.bfgs import Descent, Status

Loss = Callable[[Array], Array]
# From a point and a solver's state to the next of each, its loss, and the evaluations spent.
Step = Callable[[Array, Any], tuple[Array, Any, Array, Array]]

_QUIET_STEPS = 6
_MEMORY = 20
_FIRST_STEP = 0.05
_WALL = 1e30  # The loss where there is none, which turns a line search back.
# On a bound a coordinate has no slope, so L-BFGS-B would never take it off again.
_INSIDE = 1e-4


def _jaxopt() -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "JAXopt is no longer maintained")
        import jaxopt

    return jaxopt


def _optax_lbfgs(loss: Loss, start: Array, _: Array) -> tuple[Any, Step]:
    import optax

    search = optax.scale_by_zoom_linesearch(20, initial_guess_strategy="one")
    solver = optax.lbfgs(memory_size=_MEMORY, linesearch=search)
    value_and_gradient = optax.value_and_grad_from_state(loss)

    def step(x: Array, state: Any) -> tuple[Array, Any, Array, Array]:
        value, gradient = value_and_gradient(x, state=state)
        change, state = solver.update(gradient, state, x, value=value, grad=gradient, value_fn=loss)
        return x + change, state, state[-1].value, state[-1].info.num_linesearch_steps

    return solver.init(start), step


def _jaxopt_lbfgsb(loss: Loss, start: Array, movable: Array) -> tuple[Any, Step]:
    bounds = tuple(jnp.where(movable, end, start) for end in (_INSIDE, math.pi / 2 - _INSIDE))
    solver = _jaxopt().LBFGSB(loss, history_size=_MEMORY, maxls=20, implicit_diff=False)

    def step(x: Array, state: Any) -> tuple[Array, Any, Array, Array]:
        x, after = solver.update(x, state, bounds)
        return x, after, after.value, after.num_fun_eval - state.num_fun_eval

    return solver.init_state(start, bounds), step


def _minimizer(prepare: Callable[[Loss, Array, Array], tuple[Any, Step]]) -> Callable[..., Descent]:
    def minimize(
        function: Loss, start: Array, movable: Array, tolerance: Any, most_evaluations: Any, _: Any
    ) -> Descent:
        folded = jnp.arcsin(jnp.abs(jnp.sin(start)))
        start = jnp.where(movable, jnp.clip(folded, _INSIDE, math.pi / 2 - _INSIDE), start)
        first, gradient = jax.value_and_grad(function)(start)
        # Both solvers begin with a step as long as the gradient.
        scale = _FIRST_STEP / jnp.maximum(jnp.linalg.norm(gradient * movable), _FIRST_STEP)

        def loss(x: Array) -> Array:
            value = scale * function(jnp.where(movable, x, start))
            return jnp.where(jnp.isfinite(value), value, _WALL)

        state, step = prepare(loss, start, movable)

        def iterate(carry: tuple[Descent, Any, Array]) -> tuple[Descent, Any, Array]:
            last, state, quiet = carry
            x, state, value, spent = step(last.x, state)
            gain = jnp.where(jnp.isfinite(x.sum()), last.value - value / scale, jnp.nan)
            quiet = jnp.where(gain < tolerance, quiet + 1, 0)
            status = jnp.where(quiet >= _QUIET_STEPS, Status.CONVERGED, Status.RUNNING)
            now = Descent(
                jnp.where(gain >= 0, x, last.x),
                jnp.where(gain >= 0, value / scale, last.value),
                last.evaluations + jnp.maximum(spent, 1).astype(int),
                jnp.where(gain >= 0, status, Status.STALLED).astype(int),
                gradient,
            )
            return now, state, quiet

        def running(carry: tuple[Descent, Any, Array]) -> Array:
            # A step of these solvers takes several evaluations.
            within = carry[0].evaluations < 4 * most_evaluations
            return (carry[0].status == Status.RUNNING) & within

        finite, zero = jnp.isfinite(first + gradient.sum()), jnp.zeros((), int)
        status = jnp.where(finite, Status.RUNNING, Status.NOT_FINITE).astype(int)
        initial = Descent(start, jnp.where(finite, first, jnp.inf), zero + 1, status, gradient)
        end = lax.while_loop(running, iterate, (initial, state, zero))[0]
        unfinished = end.status == Status.RUNNING
        return end._replace(status=jnp.where(unfinished, Status.OUT_OF_EVALUATIONS, end.status))

    return minimize


MINIMIZERS: dict[str, Callable[..., Descent]] = {
    "bfgs": bfgs.minimize,
    "optax": _minimizer(_optax_lbfgs),
    "jaxopt": _minimizer(_jaxopt_lbfgsb),
}


def minimize_in_unit_box(
    loss: Callable[[Any], tuple[float, np.ndarray]], start: np.ndarray, **options: float
) -> np.ndarray:
    """Run L-BFGS-B from Python on a value and its gradient; `options` are SciPy's."""
    solver = _jaxopt().ScipyBoundedMinimize(
        fun=loss,
        method="L-BFGS-B",
        value_and_grad=True,
        jit=False,
        maxiter=options.pop("maxiter"),
        options=options,
    )
    return np.asarray(solver.run(start, (np.zeros_like(start), np.ones_like(start))).params)
