"""The look that all figures share."""

import contextlib
import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK = "#1c2430"
GREY = "#7b8494"
BLUE, RED, GREEN, AMBER, PURPLE, TEAL = PALETTE = (
    "#1f5fa8",
    "#c23b22",
    "#2e8b57",
    "#d98e04",
    "#7a4fa3",
    "#2a9db0",
)
_WIDTH_INCHES = 9.0

_STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "font.size": 9,
    "grid.color": "#e6e9ee",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # Some journals refuse the default, Type 3.
    "text.color": INK,
    # Names come from users' files, so a dollar sign is only a dollar sign. Log axes
    # therefore need a formatter of their own: the default one writes mathtext.
    "text.parse_math": False,
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Draw and save figures in lastro's style, leaving the user's own settings alone."""
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook, which by itself draws only the figures that pyplot made."""
        png = io.BytesIO()
        with house_style():
            self.savefig(png, format="png", dpi=90)
        return png.getvalue()


def new_figure(height: float) -> Figure:
    """Make an empty figure as wide as a report, `height` inches tall."""
    return _ShownFigure(figsize=(_WIDTH_INCHES, height), layout="constrained")


def draw_fan(
    axes: Axes,
    x: Any,
    bands: Sequence[tuple[np.ndarray, np.ndarray, str]],
    color: str = BLUE,
) -> None:
    """Shade nested bands, each (lower, upper, label), the widest first."""
    for depth, (lower, upper, label) in enumerate(bands):
        alpha = 0.15 + 0.12 * depth
        axes.fill_between(x, lower, upper, color=color, alpha=alpha, linewidth=0, label=label)
