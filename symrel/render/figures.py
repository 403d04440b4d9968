"""The style of Matplotlib figures, and their bytes."""

import io
from collections.abc import Callable
from typing import Any

from symrel.render.templating import MARK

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


def styled() -> Any:
    import matplotlib

    return matplotlib.rc_context(_STYLE)


def figure_bytes(draw: Callable[[], Any], suffix: str) -> bytes:
    undated: Any = {".png": {"Software": MARK}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}[suffix]
    buffer = io.BytesIO()
    with styled():
        draw().savefig(buffer, format=suffix[1:], dpi=300, metadata={"Creator": MARK, **undated})
    return buffer.getvalue()
