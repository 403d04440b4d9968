"""A model's `studies`, as the floats of its paper."""

from collections.abc import Callable
from pathlib import Path

from symrel.errors import SymrelError
from symrel.model.axes import spelt_as
from symrel.model.records import Model, Study
from symrel.model.settings import law_text
from symrel.notation.names import name_tex
from symrel.paper.from_sympy import FromSympy
from symrel.paper.page import label_prefix
from symrel.study.cutoffs import Cutoffs, Optimum
from symrel.study.result import Result
from symrel.study.studied_models import Subject
from symrel.study.sweeps import Sweep
from symrel.templating import render
from symrel.write.latex.maths import Typesetter
from symrel.write.latex.text import escape, number


def studies_tex(model: Model, load: Callable[[Path], Model]) -> list[str]:
    subjects: dict[object, Subject] = {}
    parts = []
    for index, study in enumerate(model.studies, start=1):
        varied = tuple(axis.name for axis in study.axes)
        try:
            if (
                key := (study.against, tuple(study.settings.items()), varied if study.settings else ())
            ) not in subjects:
                path = model.rival_path(study)
                subjects[key] = Subject(model, load(path) if path else None, study.settings, varied)
            parts.append(_study(subjects[key], study, f"{label_prefix(model.name)}:study{index}"))
        except SymrelError as error:
            raise SymrelError(model.at(study.line, f"this study fails: {error}")) from None
    return parts


def _study(subject: Subject, study: Study, label: str) -> str:
    result: Result
    formula = None
    if study.kind in ("plot", "table"):
        result = Sweep(subject, study.axes, study.measures, study.kind == "plot")
    elif study.kind == "cutoff":
        result = Cutoffs(subject, study.measures[0], study.axes, study.level)
        if result.formula is not None:
            formula = Typesetter().display([(name_tex(study.axes[0].name), FromSympy("t")(result.formula))])
    else:
        result = Optimum(subject, study.measures[0], study.axes, study.kind == "minimum")
    bodies = [] if study.kind == "table" else result.plot().pgfplots()
    floats = [("figure", body.rstrip()) for body in bodies]
    tables = [] if study.kind == "plot" else result.tables()
    if study.kind == "table":
        floats = [("table", table) for table in tables]
    elif tables:
        floats = [("figure", "\n\n\\medskip\n".join([floats[0][1], *tables]))]
    captions = [_caption(subject, study, (m,)) for m in study.measures] if study.kind == "plot" else []
    return render(
        "study.tex.j2",
        floats=[
            (*pair, captions[k] if captions else _caption(subject, study, study.measures))
            for k, pair in enumerate(floats)
        ],
        label=label,
        formula=formula,
        measure=name_tex(study.measures[0]),
        varied=name_tex(study.axes[0].name),
    ).rstrip()


def _caption(subject: Subject, study: Study, measures: tuple[str, ...]) -> str:
    names = [f"${name_tex(axis.name)}$" for axis in study.axes]
    said = f"{', '.join(f'${subject.tex(name)}$' for name in measures)} against {names[0]}"
    said += "".join(f", for several values of {name}" for name in names[1:])
    marked = {"cutoff": f"crossings of ${number(study.level, 12)}$", "maximum": "maxima", "minimum": "minima"}
    said += f"; the {marked[study.kind]} are marked." if study.kind in marked else "."
    said = escape(study.caption, breakable=True) if study.caption else said
    if study.settings:
        said += f" Here {', '.join(_setting(subject, name) for name in study.settings)}."
    if subject.is_difference:
        other = subject.models[1]
        said += rf" $\Delta$ is this model's value less that of \emph{{{escape(other.title or other.name, True)}}}."
    return said


def _setting(subject: Subject, text: str) -> str:
    model, name = next((model, name) for model in subject.models if (name := spelt_as(model, text)))
    if name in model.clocks:
        return f"${name_tex(name)}$ is {escape(law_text(model.clocks[name].value), breakable=True)}"
    return f"${name_tex(name)} = {Typesetter().inline(model.parameters[name].value)}$"
