"""Closed-form reliability measures from a state graph.

The names in `__all__` are the public ones. Each is imported when it is first used, so that a generated module
never loads SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symrel.errors import AccuracyWarning, SymrelError

if TYPE_CHECKING:
    from symrel import laws
    from symrel.api import Model, derive, load
    from symrel.auditing.findings import audit
    from symrel.drawing.formats import diagram
    from symrel.fitting.result import fit
    from symrel.generation import generate
    from symrel.simulation.estimates import simulate
    from symrel.study.derivatives import sensitivity
    from symrel.study.functions import compare, cutoff, optimum, sweep

__version__ = "0.1.0"
__all__ = [
    "AccuracyWarning",
    "Model",
    "SymrelError",
    "audit",
    "compare",
    "cutoff",
    "derive",
    "diagram",
    "fit",
    "generate",
    "laws",
    "load",
    "optimum",
    "sensitivity",
    "simulate",
    "sweep",
]

_HOMES = {
    **dict.fromkeys(("Model", "derive", "load"), "api"),
    **dict.fromkeys(("compare", "cutoff", "optimum", "sweep"), "study.functions"),
    "audit": "auditing.findings",
    "diagram": "drawing.formats",
    "fit": "fitting.result",
    "generate": "generation",
    "sensitivity": "study.derivatives",
    "simulate": "simulation.estimates",
}


def __getattr__(name: str) -> Any:
    if name == "laws":
        return import_module("symrel.laws")
    if name not in _HOMES:
        raise AttributeError(f"module 'symrel' has no attribute '{name}'")
    return getattr(import_module(f"symrel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
