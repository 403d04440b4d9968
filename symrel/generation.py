"""From model files to NAME.py, NAME.tex and NAME_paper.tex."""

from collections.abc import Iterable
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path

import numpy as np

from symrel.errors import ModelError, working_on
from symrel.files import is_ours, write_all
from symrel.model.reader import read_file
from symrel.model.records import Model, require_model
from symrel.progress import map_over, progress
from symrel.templating import render, template_files

_MOST_DRAWN = 40
_ENDINGS = (".py", ".tex", "_paper.tex")


def generate(
    models: Model | Iterable[Model],
    folder: str | PathLike[str],
    *,
    update: bool = False,
    executor: Executor | None = None,
) -> list[Path]:
    """Write each model's three files and return their paths. If any model fails, nothing is written.

    With `update`, a model is passed over if its files are newer than everything that they are made from.
    """
    owners: dict[str, Model] = {}
    wanted = []
    for model in [models] if isinstance(models, Model) else models:
        require_model(model)
        paths = [Path(folder, model.name + ending) for ending in _ENDINGS]
        for path in paths:
            # Some file systems ignore letter case.
            if (other := owners.setdefault(path.name.lower(), model)) is not model:
                raise ModelError(f"{model.file}: it would write {path.name}, as {other.file} does; rename one of them")
        if not (update and _is_current(model, paths)):
            wanted.append((model, paths))
    texts = map_over(_texts, [model for model, _ in wanted], executor)
    files: dict[Path, str] = {}
    for model, paths in progress(wanted, "models"):
        with working_on(model.file):
            files.update(zip(paths, next(texts), strict=True))
    write_all(files)
    return list(files)


def _is_current(model: Model, outputs: list[Path]) -> bool:
    if model.path is None or not all(map(is_ours, outputs)):
        return False
    rivals = [path for study in model.studies if (path := model.rival_path(study))]
    sources = [model.path, *rivals, *template_files(), *Path(__file__).parent.rglob("*.py")]
    if not all(path.exists() for path in sources):
        return False
    # A file that was moved into place keeps its old modification time, but not its change time.
    newest = max(max(stat.st_mtime_ns, stat.st_ctime_ns) for stat in map(Path.stat, sources))
    return min(path.stat().st_mtime_ns for path in outputs) > newest


@np.errstate(all="ignore")
def _texts(model: Model) -> tuple[str, str, str]:
    # SymPy and SciPy take a while to import, and an update that finds nothing to do needs neither.
    from symrel.code.python import python_module
    from symrel.drawing.text_formats import as_tikz
    from symrel.paper.build import latex_fragment
    from symrel.paper.page import label_prefix
    from symrel.paper.studies import studies_tex

    fragment = latex_fragment(model)
    is_drawn = len(model.chain.tags) <= _MOST_DRAWN and len(model.chain.transitions) <= 3 * _MOST_DRAWN
    paper = render(
        "paper.tex.j2",
        model=model,
        prefix=label_prefix(model.name),
        diagram=_without_header(as_tikz(model)) if is_drawn else None,
        most_drawn=_MOST_DRAWN,
        derivation=_without_header(fragment),
        studies=studies_tex(model, lambda path: read_file(path, Model)),
    )
    return python_module(model), fragment, paper


def _without_header(tex: str) -> str:
    return tex[tex.index("\n\\") + 1 :].rstrip()
