"""A model with other values or laws, as `--set` asks for."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from symrel.laws.base import Law
from symrel.laws.families import Mixture
from symrel.laws.own import Own
from symrel.laws.shifted import Shifted
from symrel.model.axes import settable, spelt_as
from symrel.model.checks import check
from symrel.model.document import from_python
from symrel.model.expression import Expr, as_text
from symrel.model.problems import Mistake, Problems
from symrel.model.records import Entry, Model
from symrel.model.scope import Scope

AnyModel = TypeVar("AnyModel", bound=Model)


def with_settings(model: AnyModel, settings: Mapping[str, Any], varied: Collection[str] = ()) -> AnyModel:
    """Each value is a number, a symrel law, or the text of an expression or a law.

    The defaults of the `varied` names will not be used, so they need not suit the settings.
    """
    if not settings:
        return model
    problems = Problems(model.file)
    scope = Scope(model.parameters, model.clocks)
    parameters, clocks = dict(model.parameters), dict(model.clocks)
    for key, value in settings.items():
        with problems.at(None, f"setting {key}"):
            name = settable(model, key)
            text = law_text(value) if isinstance(value, Law) else from_python(value).as_text()
            if name in clocks:
                clocks[name] = replace(clocks[name], value=scope.law(text))
            else:
                parameters[name] = replace(parameters[name], value=scope.value(text))
    problems.stop_if_any()
    changed = replace(model, parameters=parameters, clocks=clocks)
    check(_without_defaults(changed, {spelt_as(model, name) for name in varied}), problems)
    problems.stop_if_any()
    return changed


def _without_defaults(model: Model, names: Collection[str | None]) -> Model:
    def opened(entries: Mapping[str, Entry]) -> dict[str, Entry]:
        return {name: replace(entry, value=None) if name in names else entry for name, entry in entries.items()}

    return replace(model, parameters=opened(model.parameters), clocks=opened(model.clocks))


def law_text(law: Law) -> str:
    """A law as a model file would give it."""

    def text(value: Any) -> str:
        if getattr(value, "ndim", 0):
            raise Mistake("a law with arrays for arguments cannot be set here; give it one value at a time")
        return as_text(value) if isinstance(value, Expr) else f"{float(value)!r}".removesuffix(".0")

    if isinstance(law, Mixture):
        arguments = [f"{text(weight)}, {law_text(part)}" for weight, part in zip(law.weights, law.laws, strict=True)]
    elif isinstance(law, Shifted):
        arguments = [text(law.delay), law_text(law.law)]
    elif isinstance(law, Own):
        arguments = [law.variable, law.written(text)]
    else:
        arguments = list(map(text, law.values()))
    return f"{law.name}({', '.join(arguments)})"
