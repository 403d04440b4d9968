"""Diagrams and plots as SVG to stand inside a page. Matplotlib draws them, as it does for a file."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from symrel.document.figures import Diagram, Panels, Plot
from symrel.write.pictures.style import figure_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENLARGED = 1.3  # a screen's type is larger than a paper's


@lru_cache(maxsize=4)  # most saves of a model that is being viewed leave its diagram as it was
def diagram_svg(diagram: Diagram) -> str:
    """Each state's outline has its name in `data-state`."""
    from symrel.write.pictures.diagrams import diagram_figure, node_id

    svg = _drawn(lambda: diagram_figure(diagram))
    names = {node_id(k): node.name for k, node in enumerate(diagram.nodes)}
    for element in svg.iter():
        if (name := names.get(element.get("id", ""))) is not None:
            element.attrib |= {"data-state": name, "tabindex": "0"}
    return _text(svg, "diagram")


def plot_svg(picture: Plot | Panels, number: int) -> str:
    from symrel.write.pictures.plots import plots_figure

    return _text(_drawn(lambda: plots_figure(picture.plots)), f"plot{number}")


def _drawn(draw: Callable[[], "Figure"]) -> ElementTree.Element:
    """Without namespaces, which HTML supplies, and without the style sheet, which would reach the whole page."""
    svg = ElementTree.fromstring(figure_bytes(draw, ".svg"))
    for element in svg.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
    for parent in list(svg.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    across, down = (float(svg.attrib[side].removesuffix("pt")) * _ENLARGED for side in ("width", "height"))
    svg.attrib |= {"width": f"{across:.0f}pt", "height": f"{down:.0f}pt"}
    return svg


def _text(svg: ElementTree.Element, prefix: str) -> str:
    """The ids get a prefix, since all the pictures of a page share them."""
    for element in svg.iter():
        for key, start in (("id", ""), ("href", "#"), ("clip-path", "url(#")):
            if key in element.attrib:
                element.set(key, f"{start}{prefix}-{element.attrib[key].removeprefix(start)}")
        if "d" in element.attrib:
            element.set("d", re.sub(r"\s+", " ", element.attrib["d"]))
        element.text = element.tail = None
    return ElementTree.tostring(svg, encoding="unicode")
