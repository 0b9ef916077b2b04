"""Explain a failed import when another package or script has the name of one of ours."""

import contextlib
import importlib.util
from collections.abc import Iterator
from pathlib import Path

# PyPI has an unrelated `bvar`, and a user's own estimation.py or dge.py is as likely.
_PACKAGES = ("estimation", "hmm_inflation", "bvar", "dge")
_MARK = b"part of lastro"  # in each one's docstring


class ShadowedError(ImportError):
    """One of lastro's packages is hidden by something else of the same name."""


def _impostor(package: str) -> str | None:
    with contextlib.suppress(ImportError, OSError, ValueError):
        spec = importlib.util.find_spec(package)
        if spec and spec.origin and _MARK not in Path(spec.origin).read_bytes():
            return spec.origin
    return None


@contextlib.contextmanager
def explaining_shadows() -> Iterator[None]:
    """Replace an import's failure with its cause, if that is a clash of names."""
    try:
        yield
    except ShadowedError:
        raise
    except (ImportError, AttributeError):
        for package in _PACKAGES:
            if origin := _impostor(package):
                raise ShadowedError(
                    f"lastro has its own package '{package}', but Python finds {origin} instead. "
                    "Rename that file; or, if it belongs to another installed package, give "
                    "lastro a virtual environment of its own."
                ) from None
        raise
