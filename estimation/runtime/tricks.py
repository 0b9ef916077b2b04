"""The switch for lastro's own ways of making XLA faster. No result depends on them.

``LASTRO_PLAIN=1`` turns them all off, which is the first thing to try when a new release of
JAX fails. A list, such as ``LASTRO_PLAIN=one_kernel,vector_math``, turns off some.
"""

import os

from estimation.errors import unknown_name

TRICKS = ("compiler_options", "fast_objective", "one_kernel", "trace_cache", "vector_math")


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
