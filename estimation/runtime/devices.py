"""The hardware that kernels run on."""

import os
from typing import Any

import jax

from estimation.errors import InputError, unknown_name

KINDS = ("cpu", "gpu")


def available_cores() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def current_kind() -> str:
    """Name the kind of device on which this thread's JAX code runs."""
    device: Any = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.default_backend() if device is None else getattr(device, "platform", device)


def checked_kind(kind: object) -> str:
    """Accept "cpu" or "gpu", in any case."""
    if str(kind).lower() not in KINDS:
        raise unknown_name("device", kind, KINDS)
    return str(kind).lower()


def devices_of(kind: str) -> list[Any]:
    """List this machine's devices of one kind, or refuse if JAX has none."""
    try:
        return list(jax.local_devices(backend=kind))
    except RuntimeError:
        raise InputError(
            f"JAX finds no {kind.upper()} on this machine. Install a JAX build that supports "
            f"yours, or use the device '{jax.default_backend()}'."
        ) from None
