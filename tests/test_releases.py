"""What a release read, generated and offered still works.

Each folder of releases/ holds that release's files, which are never edited. promised.json is what it gave for them.
"""

import inspect
import json
import re
import runpy
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import symrel
from tests.helpers import close, functions

RELEASES = sorted(Path(__file__).with_name("releases").iterdir())


def promised(release):
    return json.loads((release / "promised.json").read_text(encoding="utf-8"))


def each(pattern):
    found = [(release, path) for release in RELEASES for path in sorted(release.glob(pattern))]
    return pytest.mark.parametrize(("release", "path"), found, ids=[f"{r.name}-{path.stem}" for r, path in found])


def check_module(module, release, name):
    for measure, value in promised(release)["values"][name].items():
        function = module[measure + "_" * (measure not in module)]
        defaults = {keyword: parameter.default for keyword, parameter in inspect.signature(function).parameters.items()}
        assert defaults == promised(release)["keywords"][name]
        # A measure over time is promised to 1e-8, and the others to 1e-12.
        is_over_time = re.search(r"probability|reliability|time_in|count\(", function.__doc__)
        assert function() == close(value, 1e-8 if is_over_time else 1e-12), measure
        keyword, default = next(iter(defaults.items()))
        assert function(**{keyword: np.full(2, default)}).tolist() == close([function()] * 2)


@each("modules/*.py")
def test_its_modules_still_run(release, path):
    check_module(runpy.run_path(str(path)), release, path.stem)


@each("models/*.yaml")
def test_its_models_give_the_same_functions(release, path):
    check_module(vars(functions(symrel.load(path))), release, path.stem)


@each("models/claims/*.yaml")
def test_its_claims_get_the_same_verdicts(release, path):
    findings = symrel.audit(symrel.load(release / "models" / path.name), path)
    assert [finding.verdict for finding in findings] == promised(release)["verdicts"][path.stem]


@each("promised.json")
def test_its_modules_use_every_name_of_its_runtime(release, path):
    source = "".join(module.read_text(encoding="utf-8") for module in release.glob("modules/*.py"))
    assert set(re.findall(r"_rt\.(\w+)", source)) == set(promised(release)["runtime"])


@each("promised.json")
def test_its_functions_take_the_same_arguments(release, path):
    for name, arguments in promised(release)["functions"].items():
        now = list(inspect.signature(reduce(getattr, name.split("."), symrel)).parameters.values())
        written = [f"{p.name}:{p.kind.name}" + ("" if p.default is p.empty else f"={p.default!r}") for p in now]
        assert written[: len(arguments)] == arguments, name
        assert all(added.default is not added.empty for added in now[len(arguments) :]), name


@each("promised.json")
def test_its_commands_take_the_same_flags(release, path, run):
    for command, flags in promised(release)["flags"].items():
        assert set(flags) <= set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", run(command, "--help").out)), command
