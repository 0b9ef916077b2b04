"""Dense Newton on the overlapping-generations model's stacked residuals."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg

from dge.framework.plugin import Scenario
from dge.olg.calibration import calibrate
from dge.olg.equations import equilibrium
from dge.olg.kernels import pose
from dge.solvers.stacking import Stack, pack_path, shapes_of
from estimation.labels import unflatten

TOLERANCE = 1e-12
MOST_STEPS = 60


class DenseNewton:
    """Compiled residuals and Jacobian, LAPACK's LU on every core, and a halving line search.

    It is given the calibration and the steady state, which lastro's timed solve includes.
    """

    def __init__(self, scenario: Scenario) -> None:
        problem = scenario.problem()
        stages, horizon = scenario.settings["n_stages"], scenario.settings["horizon"]
        posed = jax.jit(lambda settings: pose(horizon, calibrate(stages, settings), settings))
        self.inputs, _, guess = posed(problem.fixed | problem.values)
        self.stack = Stack(equilibrium, None, shapes_of(guess, leading=1), ())
        self.guess = np.asarray(pack_path(guess, self.stack.variables))

        def residuals(x: jax.Array, inputs: object) -> jax.Array:
            return self.stack.residuals((x, jnp.zeros(0)), inputs)[0].ravel()

        def transposed(x: jax.Array, inputs: object) -> jax.Array:
            # A row for each direction is LAPACK's own layout, so that nothing is copied.
            _, linear = jax.linearize(lambda x: residuals(x, inputs), x)
            return jax.vmap(linear)(jnp.eye(x.size).reshape(x.size, *x.shape))

        def blocks(x: jax.Array, inputs: object) -> tuple[jax.Array, ...]:
            return self.stack.jacobian((x, jnp.zeros(0)), inputs)[:3]

        self._residuals, self._transposed, self._blocks = (
            jax.jit(function).lower(self.guess, self.inputs).compile()
            for function in (residuals, transposed, blocks)
        )

    def whole_jacobian(self, x: np.ndarray) -> np.ndarray:
        """Differentiate the stacked residuals, knowing nothing of their structure."""
        return np.asarray(self._transposed(x, self.inputs)).T

    def assembled_jacobian(self, x: np.ndarray) -> np.ndarray:
        """Spread lastro's own blocks into a dense matrix: only the factorisation is dense."""
        lower, diagonal, upper = (np.asarray(block).mT for block in self._blocks(x, self.inputs))
        matrix, t = np.zeros(x.shape * 2), np.arange(len(x))
        matrix[t, :, t] = diagonal
        matrix[t[:-1], :, t[1:]] = lower[1:]
        matrix[t[1:], :, t[:-1]] = upper[:-1]
        return matrix.reshape(x.size, x.size).T

    def solve(self, jacobian: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, int]:
        """Give the path of inflation, and the number of steps."""
        x = self.guess
        misses = np.asarray(self._residuals(x, self.inputs))
        for steps in range(MOST_STEPS):
            if np.abs(misses).max() < TOLERANCE:
                return unflatten(x, self.stack.variables)["pi"], steps
            matrix = jacobian(x)
            factors = scipy.linalg.lu_factor(matrix, matrix.flags.writeable, check_finite=False)
            direction = scipy.linalg.lu_solve(factors, misses, check_finite=False).reshape(x.shape)
            for length in 0.5 ** np.arange(17):
                trial = np.asarray(self._residuals(x - length * direction, self.inputs))
                if trial @ trial < misses @ misses:
                    break
            x, misses = x - length * direction, trial
        raise RuntimeError("Dense Newton did not converge.")
