"""The commands that read a model and write what follows from it."""

import json
import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from symrel.cli.common import assignments, open_model, print_table, say, workers
from symrel.errors import ModelError, ParameterError, SymrelError
from symrel.generation import generate
from symrel.graph.epochs import conflicts, describe_conflict
from symrel.model.axes import spelt_as
from symrel.model.records import Model
from symrel.model.settings import with_settings
from symrel.render.compiled import evaluate
from symrel.render.outputs import write_all
from symrel.render.templating import render
from symrel.solve.formulas import Formulas

_SUFFIXES = (".yaml", ".yml")


def run_new(options: Namespace) -> None:
    path = Path(options.name if options.name.lower().endswith(_SUFFIXES) else f"{options.name}.yaml")
    if path.exists():
        raise SymrelError(f"{path}: this exists already; choose another name")
    write_all({path: render("starter.yaml.j2")})
    print(f"wrote {path}; edit it, then run: symrel derive {path}")


def _tell_of_phases(model: Model) -> None:
    if conflicts(model.chain):
        formulas = Formulas(model)
        if names := [name for name in model.measures if any(map(formulas.needs_phases, model.queries(name)))]:
            said = f"{', '.join(names)}: clocks of different ages, solved exactly through the phases of these laws"
            say(model.at(None, f"note: {said}"))


def run_check(options: Namespace) -> None:
    model = open_model(options.model, options.set)
    chain = model.chain
    fresh, carried = chain.entries()
    print(
        f"{model.file}: {len(chain.tags)} states, {len(chain.transitions)} transitions, {len(model.measures)} measures"
    )
    print("regenerative states: " + ", ".join(state for state in chain.tags if state in fresh))
    print("non-regenerative states: " + (", ".join(state for state in chain.tags if state not in fresh) or "none"))
    for clock in model.clocks:
        kept = [f"{t.source} -> {t.target}" for t in chain.transitions if clock in chain.kept(t)]
        print(f"clock {clock} keeps its age on {', '.join(kept)}" if kept else f"clock {clock} always starts afresh")
    if both := [state for state in chain.tags if state in fresh and state in carried]:
        print("entered both afresh and mid-clock: " + ", ".join(both))
    for transition in conflicts(chain):
        print(describe_conflict(chain, transition))
    _tell_of_phases(model)


def run_derive(options: Namespace) -> None:
    paths: list[Path] = []
    for path in options.models:
        inside = sorted(p for p in path.iterdir() if p.suffix.lower() in _SUFFIXES) if path.is_dir() else [path]
        if not inside:
            raise ModelError(f"{path}: this folder holds no .yaml file; start one with `symrel new`")
        paths += inside
    settings = assignments(options.set, "--set")
    if settings and options.update:
        raise ParameterError("--update goes by the dates of files, so it cannot be used with --set")
    models, mistakes = [], []
    for path in dict.fromkeys(paths):
        try:
            models.append(open_model(path))
        except ModelError as error:
            mistakes.append(str(error))
    if mistakes:
        raise ModelError("\n".join(mistakes))
    # A setting goes to the models that have its name. If none has, all get it, and the first refuses it.
    owners = {name: [model for model in models if spelt_as(model, name)] or models for name in settings}
    models = [with_settings(m, {name: value for name, value in settings.items() if m in owners[name]}) for m in models]
    with workers(min(options.jobs, len(models))) as executor:
        written = generate(models, options.output, update=options.update, executor=executor)
    for model in models:
        _tell_of_phases(model)
    print("\n".join(f"wrote {path}" for path in written) or f"{options.output} is up to date")


def _number_text(value: Any, digits: int | None, shortest: bool) -> str:
    if value in (math.inf, -math.inf):
        return str(float(value))
    if isinstance(value, float):
        return repr(value) if shortest else f"{value:.12g}"
    return value.context.nstr(value, digits or 15, strip_zeros=False).replace(".e", "e").removesuffix(".")


def run_eval(options: Namespace) -> None:
    model = open_model(options.model, options.set)
    texts = {name: _number_text(x, options.digits, options.json) for name, x in evaluate(model, options.digits).items()}
    _tell_of_phases(model)
    if options.json:
        # Written by hand, since JSON allows numbers with more digits and a wider range than floats have.
        entries = (f"{json.dumps(name)}: {json.dumps(text) if 'inf' in text else text}" for name, text in texts.items())
        print("{" + ", ".join(entries) + "}")
    else:
        print_table(list(texts.items()))


def run_diagram(options: Namespace) -> None:
    from symrel.drawing.formats import diagram

    diagram(open_model(options.model, options.set), options.output)
    print(f"wrote {options.output}")


def run_export(options: Namespace) -> None:
    from symrel.render.prism import as_prism

    text = as_prism(open_model(options.model, options.set), options.symbolic)
    if options.output:
        write_all({options.output: text})
    print(f"wrote {options.output}" if options.output else text.rstrip())
