"""Each tool's time from a loaded model to the cancelled MTSF, and that fraction's exact value at the defaults."""

import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import symrel
from symrel.code.prism import as_prism

Timed = tuple[float, Fraction]


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The best of up to five runs; one is enough when it takes a second."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def _values(data: dict[str, Any]) -> dict[str, Fraction]:
    return {name: Fraction(text) for name, text in data["parameters"].items()}


def with_symrel(data: dict[str, Any]) -> Timed:
    from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

    model = symrel.Model.from_dict(data)
    seconds, particular = _timed(lambda: symrel.derive(model)["MTSF"].particular())
    # SymPy would take far longer to evaluate the fraction than it took to find.
    ratio: Any = particular._ratio
    context = fmpq_mpoly_ctx.get(ratio.ring.context.names(), "lex")
    point = [fmpq(*_values(data)[str(atom)].as_integer_ratio()) for atom in ratio.ring.atoms]
    top, bottom = (fmpq_mpoly(part.to_dict(), context)(*point) for part in (ratio.top, ratio.bottom))
    return seconds, Fraction(int((top / bottom).p), int((top / bottom).q))


def with_storm(data: dict[str, Any], solver: str) -> Timed:
    import stormpy

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.prism")
        path.write_text(as_prism(symrel.Model.from_dict(data), symbolic=True), encoding="utf-8")
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    properties = stormpy.parse_properties('R{"elapsed"}=? [ F "failed" ]', program)
    environment = stormpy.Environment()
    environment.solver().set_linear_equation_solver_type(getattr(stormpy.environments.EquationSolverType, solver))

    def work() -> Any:
        chain = stormpy.build_model[stormpy.RationalFunction](program, properties)
        result = stormpy.model_checking(chain, properties[0], only_initial_states=True, environment=environment)
        return result.get_value(chain.initial_states[0])

    # Storm caches factorisations, so a second run would not be the same work.
    start = time.perf_counter()
    function = work()
    seconds = time.perf_counter() - start
    point = {
        variable: stormpy.RationalFunctionCoefficient(str(_values(data)[variable.name]))
        for variable in function.gather_variables()
    }
    return seconds, Fraction(str(function.evaluate(point)))


def with_sympy(data: dict[str, Any]) -> Timed:
    import sympy
    from sympy.polys.matrices import DomainMatrix

    from symrel.graph.phases import expand
    from symrel.kernel.structure import phase_type
    from symrel.model.expression import evaluate

    model = symrel.Model.from_dict(data)
    chain = expand(model.chain, phase_type(model)).until("failed")
    ring, *symbols = sympy.ring(list(model.parameters), sympy.ZZ)
    named = dict(zip(model.parameters, symbols, strict=True))
    integers = type("Integers", (), {"number": staticmethod(lambda value: ring(int(value)))})
    index = {state: k for k, state in enumerate(s for s in chain.tags if "failed" not in chain.tags[s])}
    rows: dict[int, dict[int, Any]] = {k: {k: ring.zero} for k in index.values()}
    for t in chain.transitions:
        rate, row = evaluate(t.weight, integers, lambda name: named[name.id]), rows[index[t.source]]
        row[index[t.source]] += rate
        if t.target in index:
            row[index[t.target]] = row.get(index[t.target], ring.zero) - rate
    matrix = DomainMatrix(rows, (len(index), len(index)), ring.to_domain())

    def work() -> Any:
        solution, denominator = matrix.solve_den(DomainMatrix.ones((len(index), 1), matrix.domain).to_sparse())
        return solution[0, 0].element.cancel(denominator)

    seconds, (top, bottom) = _timed(work)
    point = [sympy.QQ(*value.as_integer_ratio()) for value in _values(data).values()]
    rational = ring.clone(domain=sympy.QQ)
    value = top.set_ring(rational)(*point) / bottom.set_ring(rational)(*point)
    return seconds, Fraction(int(value.numerator), int(value.denominator))
