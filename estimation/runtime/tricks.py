"""The switch for lastro's own ways of making XLA faster. No optimum depends on them.

``LASTRO_PLAIN=1`` turns them all off, which is the first thing to try when a new release of
JAX fails. A list, such as ``LASTRO_PLAIN=one_kernel,vector_math``, turns off some.
"""

import os

from estimation.errors import unknown_name

TRICKS = (
    "fast_objective",  # a likelihood written for the search, with its gradient by hand
    "loop_options",  # XLA's options for many small problems: `jit.tuned_jit`
    "one_kernel",  # a loop as one piece of machine code: `jit.one_kernel`
    "quick_compile",  # no optimisation of code that runs once: `jit.quick_jit`
    "scout",  # exploring in single precision, with the starts in vector lanes
    "solver_options",  # further options for Newton's and the interior-point method
    "trace_cache",  # traces kept on disk
    "vector_math",  # our own log, exp and normal tail
)


def _turned_off() -> tuple[str, ...]:
    setting = os.environ.get("LASTRO_PLAIN", "").lower().replace(" ", "")
    if setting in ("", "0", "1", "all"):
        return TRICKS if setting in ("1", "all") else ()
    for name in setting.split(","):
        if name not in TRICKS:
            raise unknown_name("name in LASTRO_PLAIN,", name, ("1", *TRICKS))
    return tuple(setting.split(","))


OFF = _turned_off()


def is_on(trick: str) -> bool:
    """Say whether one of `TRICKS` is in use."""
    return trick not in OFF
