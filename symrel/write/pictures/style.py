"""The style of Matplotlib figures, and their bytes."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from symrel.templating import MARK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")

# Matplotlib ships these fonts, so a figure looks the same on any machine.
_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "symrel",
}
_ONE_AT_A_TIME = threading.RLock()  # all threads share Matplotlib's settings


@contextmanager
def styled() -> Iterator[None]:
    """Matplotlib's own defaults and our style, in place of the caller's matplotlibrc and rcParams."""
    import matplotlib.style

    style = matplotlib.style.context(["default", _STYLE])
    # The ids in an SVG file are hashes of printed NumPy numbers.
    with _ONE_AT_A_TIME, style, np.errstate(all="ignore"), np.printoptions(legacy=False):
        yield


def figure_bytes(draw: Callable[[], "Figure"], suffix: str) -> bytes:
    undated: Any = {".png": {"Software": MARK}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}[suffix]
    buffer = io.BytesIO()
    with styled():
        draw().savefig(buffer, format=suffix[1:], dpi=300, metadata={"Creator": MARK, **undated})
    return buffer.getvalue()
