"""How JAX is set up: double precision, the compilation cache, and CPU tuning.

Every module that holds a kernel imports this one first.
"""

import functools
import re
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import jax
from jax.experimental.xla_metadata import set_xla_metadata

from estimation.errors import InputError
from estimation.runtime.cache import before_writing, cache_folder, unpacks
from estimation.runtime.devices import current_kind
from estimation.runtime.trace_cache import remembered
from estimation.runtime.tricks import is_on

R = TypeVar("R")

LONGEST_SUM_IN_ONE_KERNEL = 32

_CPU_OPTIONS: dict[str, Any] = {
    # Starts already run one to a core, so splitting each small loop over threads only adds waiting.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    # XLA's older code generator compiles small loops in half the time, and they run about as fast.
    "xla_cpu_use_fusion_emitters": False,
}
# XLA's library of fused kernels costs more to enter than it saves on a solver's small loops.
SOLVER_OPTIONS: dict[str, Any] = {"xla_cpu_experimental_ynn_fusion_type": ""}
_QUICK_CPU_OPTIONS = _CPU_OPTIONS | {
    "xla_backend_optimization_level": 0,
    "xla_llvm_disable_expensive_passes": True,
}


def require_float64() -> None:
    """Refuse to compute if double precision has been turned off since import."""
    if jax.dtypes.canonicalize_dtype(float) != "float64":
        raise InputError(
            "JAX's double precision has been turned off, and lastro's results need it. "
            "Call jax.config.update('jax_enable_x64', True) first."
        )


def _jit_with(
    cpu_options: dict[str, Any], function: Callable[..., R], remember: Any, **options: Any
) -> Callable[..., R]:
    traced: Callable[..., R] = function
    if remember is not None and is_on("trace_cache"):
        traced = remembered(function, remember, len(options.get("static_argnums", ())))
    supported = dict(cpu_options)
    on_cpu: Callable[..., R] = jax.jit(traced, compiler_options=dict(supported), **options)
    elsewhere: Callable[..., R] = jax.jit(traced, **options)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> R:
        nonlocal on_cpu
        try:
            return (on_cpu if current_kind() == "cpu" else elsewhere)(*args, **kwargs)
        except jax.errors.JaxRuntimeError as error:
            # XLA retires options between releases. Doing without one only costs speed.
            retired = re.search(r"No such compile option: '(\w+)'", str(error))
            if not retired or retired[1] not in cpu_options:
                raise
            supported.pop(retired[1], None)
            on_cpu = jax.jit(traced, compiler_options=dict(supported), **options)
        return call(*args, **kwargs)

    return call


def tuned_jit(
    function: Callable[..., R],
    remember: Any = None,
    cpu_options: dict[str, Any] | None = None,
    **jit_options: Any,
) -> Callable[..., R]:
    """`jax.jit` with the compiler options that suit many small problems on a CPU.

    JAX accepts compiler options only on the outermost `jit`, so the result is for
    calling from Python, not from other traced code. To keep the trace on disk too, give
    as `remember` the named tuple that `function` returns; static arguments come first.
    `cpu_options` are further options of XLA's, such as `SOLVER_OPTIONS`. Those are also used
    when the first argument is a likelihood whose attribute `solves` is true.
    """
    chosen = (_CPU_OPTIONS if is_on("loop_options") else {}) | (
        cpu_options if cpu_options and is_on("solver_options") else {}
    )
    usual = _jit_with(chosen, function, remember, **jit_options)
    solver = chosen | (SOLVER_OPTIONS if is_on("solver_options") else {})
    for_solver = _jit_with(solver, function, remember, **jit_options)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> R:
        solves = args and getattr(type(args[0]), "solves", False) and args[0].solves
        return (for_solver if solves else usual)(*args, **kwargs)

    return call


def quick_jit(
    function: Callable[..., R], remember: Any = None, **jit_options: Any
) -> Callable[..., R]:
    """Like `tuned_jit`, for code that runs so little that compiling it is the main cost."""
    chosen = _QUICK_CPU_OPTIONS if is_on("quick_compile") else {}
    return _jit_with(chosen, function, remember, **jit_options)


def one_kernel(function: Callable[..., R]) -> Callable[..., R]:
    """Ask XLA to compile `function`, loops included, to one piece of machine code.

    On the CPU, XLA otherwise dispatches each operation of each step of a `lax.scan`
    separately, which costs far more than a small step's arithmetic. The attributes are
    a hint: other devices ignore them, and the values are the same either way.
    `function` must not scatter, sort, call linear algebra routines, or sum over an axis
    longer than `LONGEST_SUM_IN_ONE_KERNEL`: XLA then fails to compile it.
    """
    if not is_on("one_kernel"):
        return function

    @functools.wraps(function)
    def call(*args: Any) -> R:
        # XLA aborts on a kernel with an unused argument. A closure passes only the used ones.
        outputs = jax.jit(lambda: function(*args))()
        result: R = set_xla_metadata(outputs, xla_cpu_small_call="true", inlineable="false")
        return result

    return call


def stored(arrays: R) -> R:
    """Have XLA compute `arrays` once, where it would compute them again for each use."""
    kept: R = jax.tree.map(one_kernel(lambda array: array * 1), arrays)
    return kept


def _enable_compilation_cache() -> None:
    if getattr(jax.config, "jax_compilation_cache_dir", None):
        return  # The user has a cache of their own, with their own settings.
    if (folder := cache_folder("compiled")) is None:
        return
    # A damaged or unwritable entry is compiled again, which is all that a user needs.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    jax.config.update("jax_persistent_cache_min_entry_size_bytes", -1)

    def on_event(event: str, **_: Any) -> None:
        # JAX reports a miss just before it writes, and never writes over a damaged entry.
        if event.endswith("/cache_misses"):
            before_writing(folder, "*-cache", unpacks)

    jax.monitoring.register_event_listener(on_event)


jax.config.update("jax_enable_x64", True)
_enable_compilation_cache()
