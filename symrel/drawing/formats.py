"""Choosing a diagram's format."""

from os import PathLike
from pathlib import Path

from symrel.drawing.text_formats import as_dot, as_tikz
from symrel.files import suffix_of, write_all
from symrel.model.records import Model, require_model
from symrel.write.pictures import style as figures


def diagram_as(model: Model, suffix: str) -> bytes:
    if suffix in figures.SUFFIXES:
        from symrel.write.pictures.diagrams import as_figure  # Matplotlib is slow to import

        return figures.figure_bytes(lambda: as_figure(model), suffix)
    return (as_tikz if suffix == ".tex" else as_dot)(model).encode()


def diagram(model: Model, path: str | PathLike[str]) -> None:
    """Write the state diagram as TikZ (.tex), .svg, .png, .pdf or .dot."""
    require_model(model)
    write_all({Path(path): diagram_as(model, suffix_of(Path(path), (".tex", *figures.SUFFIXES, ".dot")))})
