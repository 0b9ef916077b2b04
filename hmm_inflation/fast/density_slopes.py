"""The density (A5) together with its derivatives, written out for the search.

Automatic differentiation gives the same numbers, but its sums over months run one element
at a time on a CPU. Here they are products with a vector, which use vector instructions.
"""

from collections.abc import Callable

from jax import Array

from estimation.runtime import vector_math
from estimation.runtime.vector_math import NORMAL_PEAK, add_up
from hmm_inflation.model.density import MonthTerms, StateTerms, standardise


def over_months(terms: Array, counts: Array) -> Array:
    """Sum over the last axis, where `counts` is one for a month that counts and else zero."""
    return (terms.reshape(-1, counts.shape[0]) @ counts).reshape(terms.shape[:-1])


def density_and_slopes(
    month: MonthTerms, state: StateTerms, pi: Array, counts: Array
) -> tuple[Array, Callable[[Array], tuple[MonthTerms, StateTerms]]]:
    """Give the density, (M, V, T), and a function for the gradient of its weighted sum."""
    z, z_cap, z_reform, log_reform = standardise(month, state, vector_math.log(pi))
    precision = state.precision[:, None]
    in_reform = vector_math.exp(log_reform)
    reform = vector_math.normal_tail(z_cap) * in_reform
    no_reform = vector_math.exp(-0.5 * z * z) * (NORMAL_PEAK * precision * month.jacobian[:, None])
    # -d reform / d z_cap
    at_cap = vector_math.exp(-0.5 * z_cap * z_cap) * (NORMAL_PEAK * in_reform)

    def by_belief(terms: Array) -> Array:
        rows = add_up(terms, axis=1)
        return rows if len(month.jacobian) > 1 else add_up(rows)[None]

    def slopes(weight: Array) -> tuple[MonthTerms, StateTerms]:
        usual, capped = weight * no_reform, weight * at_cap
        reformed, z_low = add_up(weight * reform, axis=1), z_reform[:, 0]
        by_month = MonthTerms(
            log_deficit=-by_belief(usual * z * precision),
            log_cap=-by_belief(capped * precision),
            jacobian=by_belief(usual) / month.jacobian,
        )
        by_state = StateTerms(
            log_median=over_months(add_up((usual * z + capped) * precision, axis=1), counts),
            precision=over_months(add_up(usual * (1 - z * z) - capped * z_cap), counts)
            / state.precision,
            log_low=over_months(reformed * z_low, counts) * state.reform_precision,
            reform_precision=-over_months(add_up(reformed * z_low * z_low), counts)
            / state.reform_precision,
            log_scale=-over_months(reformed, counts),
        )
        return by_month, by_state

    return reform + no_reform, slopes
