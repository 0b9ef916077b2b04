"""How the solvers and the models' kernels are compiled for a CPU."""

from collections.abc import Callable
from typing import TypeVar

import jax
from jax import Array

from estimation.runtime.jit import LONGEST_SUM_IN_ONE_KERNEL, SOLVER_OPTIONS, one_kernel

T = TypeVar("T")

# Without the second pass, the barriers of `unfused` last until loops are fused.
NEWTON_OPTIONS = SOLVER_OPTIONS | {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,cse_barrier_expander"
}
# Lighter optimisation keeps a first run short, and costs these small kernels little.
INTERIOR_POINT_OPTIONS = SOLVER_OPTIONS | {
    "xla_llvm_disable_expensive_passes": True,
    "xla_backend_optimization_level": 1,
    "xla_cpu_multi_thread_eigen": False,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,tree_reduction_rewriter",
}


def fused(function: Callable[..., T], longest_sum: int) -> Callable[..., T]:
    """Compile `function` as `one_kernel`, if its sums are short enough to allow that."""
    return one_kernel(function) if longest_sum <= LONGEST_SUM_IN_ONE_KERNEL else function


def fusible_product(left: Array, right: Array) -> Array:
    """Multiply two matrices, in a way that `fused` accepts when they are small."""
    small = len(right) <= LONGEST_SUM_IN_ONE_KERNEL
    return (left[..., None] * right).sum(1) if small else left @ right


def unfused(residuals: T) -> T:
    """Keep each equation in a loop of its own, which XLA can then vectorise."""
    return jax.lax.optimization_barrier(residuals)
