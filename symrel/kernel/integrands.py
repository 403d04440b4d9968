"""Integrals of the densities, distribution functions and survival functions of arbitrary laws, kept short.

An integrand is a polynomial in those functions. Three things shorten it: writing 1 - F as a survival function or the
reverse; the rule that F dG + G dF is d(FG); and adding up integrals before taking them.
"""

import random
from functools import lru_cache
from itertools import count

import sympy

from symrel.graph.elimination import accumulate
from symrel.kernel.decimals import factored
from symrel.kernel.symbols import TIME, InnerTime, LawFunction, Meaning, Placeholder

_MOST_SHORTENED = 80


def density(clock: str, time: sympy.Expr) -> sympy.Expr:
    return Meaning("density", clock)(time)


def survival(clock: str | None, time: sympy.Expr) -> sympy.Expr:
    return Meaning("survival", clock)(time)


def distribution(clock: str | None, time: sympy.Expr) -> sympy.Expr:
    return Meaning("distribution", clock)(time)


@lru_cache(maxsize=4096)
def race(clocks: tuple[str, ...], winner: str | None, n: int, x: sympy.Expr) -> sympy.Expr:
    """The integral of t^n exp(-x t) against the `winner` running out first, or while none of `clocks` has."""
    x = sympy.sympify(x, strict=True)
    if not clocks:
        return sympy.factorial(n) / x ** (n + 1) if x != 0 else sympy.oo
    if len(clocks) > 1:
        return Meaning("race", winner, tuple(other for other in clocks if other != winner), n)(x)

    def transform(order: int) -> sympy.Expr:
        return Meaning("transform", clocks[0], order=order)(x)

    if winner:
        return (-1) ** n * transform(n)
    if x == 0:
        return (-1) ** (n + 1) * transform(n + 1) / (n + 1)
    taylor = ((-x) ** k * transform(k) / sympy.factorial(k) for k in range(n + 1))
    return sympy.factorial(n) * (1 - sympy.Add(*taylor)) / x ** (n + 1)


def _outer_functions(expr: sympy.Expr, *kinds: str) -> list[LawFunction]:
    """Those that stand in its sums and products, and not inside an integral or an argument."""
    if isinstance(expr, LawFunction):
        return [expr] if expr.meaning.kind in kinds else []
    parts = expr.args if expr.is_Add or expr.is_Mul or expr.is_Pow else ()
    return list(dict.fromkeys(function for part in parts for function in _outer_functions(part, *kinds)))


def _in_terms_of(expr: sympy.Expr, kind: str) -> sympy.Expr:
    """With distribution functions only, or survival functions only."""
    other, make = ("survival", distribution) if kind == "distribution" else ("distribution", survival)
    return _swapped(expr, {f: 1 - make(f.meaning.clock, f.args[0]) for f in _outer_functions(expr, other)})


def _swapped(expr: sympy.Expr, changes: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """As xreplace, but leaving integrals and arguments alone."""
    if expr in changes:
        return changes[expr]
    return (
        expr.func(*(_swapped(part, changes) for part in expr.args))
        if expr.is_Add or expr.is_Mul or expr.is_Pow
        else expr
    )


def _as_polynomial(expr: sympy.Expr) -> tuple[sympy.Expr, dict[sympy.Expr, sympy.Expr]]:
    """With a plain symbol for each function and integral, which SymPy then cannot rewrite, and the way back."""
    atoms: dict[sympy.Expr, sympy.Expr] = {}

    def hidden(part: sympy.Expr) -> sympy.Expr:
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(hidden, part.args))
        return part if part.is_Atom else atoms.setdefault(part, sympy.Symbol(f"~{len(atoms)}"))

    return hidden(expr), {symbol: atom for atom, symbol in atoms.items()}


def factored_whole(expr: sympy.Expr) -> sympy.Expr:
    """Factored, with the arguments of its functions left as they are."""
    polynomial, back = _as_polynomial(expr)
    return factored(polynomial).xreplace(back)


def vanishes(expr: sympy.Expr) -> bool:
    """As a rational function of its parameters and functions, which is tried exactly at one random point."""
    polynomial, draw = _as_polynomial(expr)[0], random.Random(0)
    point = {symbol: sympy.Integer(draw.getrandbits(64)) for symbol in sorted(polynomial.free_symbols, key=str)}
    return bool(polynomial.xreplace(point) == 0)


def shortest(integrand: sympy.Expr) -> sympy.Expr:
    forms = dict.fromkeys([integrand, _inner_integrals_added(integrand)])
    return min(map(_with_fewest_complements, forms), key=_size)


def _inner_integrals_added(integrand: sympy.Expr) -> sympy.Expr:
    """With one inner integral for all that have the same limits."""
    polynomial, back = _as_polynomial(integrand)
    inner = {symbol: atom for symbol, atom in back.items() if isinstance(atom, sympy.Integral)}
    if len(inner) < 2 or sympy.count_ops(polynomial) > _MOST_SHORTENED:
        return integrand
    shared = sympy.Dummy()
    sums: dict[tuple[sympy.Expr, ...], sympy.Expr] = {}
    others = []
    for term in sympy.Add.make_args(sympy.expand(polynomial)):
        outside, own = term.as_independent(*inner, as_Add=False)
        if own in inner and len(inner[own].limits) == 1:
            variable, *limits = inner[own].limits[0]
            accumulate(sums, tuple(limits), outside.xreplace(back) * inner[own].function.xreplace({variable: shared}))
        else:
            others.append(term.xreplace(back))
    return sympy.Add(*others, *(integral(shortest(whole), shared, *limits) for limits, whole in sums.items()))


def _with_fewest_complements(integrand: sympy.Expr) -> sympy.Expr:
    if not (functions := _outer_functions(integrand, "survival", "distribution")):
        return integrand
    complements: dict[sympy.Expr, sympy.Expr] = {}
    for function in functions:
        first, second = (make(function.meaning.clock, function.args[0]) for make in (survival, distribution))
        complements |= {1 - first: second, first - 1: -second, 1 - second: first, second - 1: -first}
    candidates = [_swapped(integrand, complements)]
    for kind in ("distribution", "survival") if sympy.count_ops(integrand) <= _MOST_SHORTENED else ():
        polynomial, back = _as_polynomial(_in_terms_of(integrand, kind))
        expanded = sympy.expand(polynomial)
        groupings = [sympy.collect(expanded, symbol, evaluate=False) for symbol in back if len(expanded.args) > 2]
        for terms in ({1: expanded}, *groupings):
            parts = (sympy.sympify(power) * sympy.factor(rest) for power, rest in terms.items())
            candidates.append(sympy.Add(*(_swapped(part.xreplace(back), complements) for part in parts)))
        candidates.append(_swapped(expanded.xreplace(back), complements))
    return min(candidates, key=lambda form: (_size(form), _minus_signs(form)))


def _minus_signs(expr: sympy.Expr) -> int:
    return sum(map(_minus_signs, expr.args)) if expr.is_Add or expr.is_Mul else int(expr.is_Number and expr.is_negative)


def _size(expr: sympy.Expr) -> int:
    """The number of its factors and terms, not looking into arguments."""
    if isinstance(expr, sympy.Integral):
        return 2 + _size(expr.function)
    if expr.is_Add or expr.is_Mul:
        return sum(_size(part) for part in expr.args if expr.is_Add or part != -1) + expr.is_Add
    return 1


def integral(integrand: sympy.Expr, variable: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
    """An inner integral, in closed form as far as it is the differential of a polynomial."""
    if (primitive := _primitive(integrand, variable)) is not None:
        return shortest(primitive.xreplace({variable: high}) - primitive.xreplace({variable: low}))
    terms = sympy.Add.make_args(integrand)
    if len(terms) > 1:
        return sympy.Add(*(integral(term, variable, low, high) for term in terms))
    outside, inside = integrand.as_independent(variable, as_Add=False)
    if (turned := _in_the_other_order(inside, variable, low, high)) is not None:
        return outside * turned
    taken = {bound for own in inside.atoms(sympy.Integral) for bound in own.variables}
    bound = next(own for k in count() if (own := Placeholder(f"[u{k}]", InnerTime(k))) not in taken)
    return outside * sympy.Integral(inside.xreplace({variable: bound}), (bound, low, high))


def _in_the_other_order(
    integrand: sympy.Expr, variable: sympy.Expr, low: sympy.Expr, high: sympy.Expr
) -> sympy.Expr | None:
    """A double integral over low < u < variable < high as a single one in u, if it closes that way round."""
    factor, inner = integrand.as_independent(sympy.Integral, as_Add=False)
    if not isinstance(inner, sympy.Integral) or inner.limits[-1][1:] != (low, variable) or len(inner.limits) > 1:
        return None
    start = sympy.Dummy()
    function = factor * inner.function.xreplace({inner.limits[0][0]: start})
    constant, moving = function.as_independent(variable, as_Add=False)
    if (primitive := _primitive(moving, variable)) is None:
        return None
    between = primitive.xreplace({variable: high}) - primitive.xreplace({variable: start})
    return integral(constant * shortest(between), start, low, high)


def _primitive(integrand: sympy.Expr, variable: sympy.Expr) -> sympy.Expr | None:
    """The polynomial in distribution functions of which this is the derivative, if there is one."""
    polynomial, back = _as_polynomial(_in_terms_of(integrand, "distribution"))
    moving = {symbol: atom for symbol, atom in back.items() if atom.has(variable)}
    kinds = {getattr(getattr(atom, "meaning", None), "kind", None) for atom in moving.values()}
    if polynomial.has(variable) or "density" not in kinds or not kinds <= {"density", "distribution"}:
        return None
    if any(atom.args[0].diff(variable) != 1 for atom in moving.values()):
        return None
    laws = list(dict.fromkeys((atom.meaning.clock, atom.args[0]) for atom in moving.values()))
    values, slopes = (sympy.symbols(f"~{letter}:{len(laws)}") for letter in "Ff")
    known = {distribution(*law): value for law, value in zip(laws, values, strict=True)}
    known |= {density(*law): slope for law, slope in zip(laws, slopes, strict=True)}
    form = sympy.expand(polynomial.xreplace({symbol: known[atom] for symbol, atom in moving.items()}))
    # Along the straight line from 0, each term gives itself over its degree.
    along = sympy.Poly(form.xreplace(dict(zip(slopes, values, strict=True))), *values)
    terms = (c * sympy.Mul(*map(pow, values, powers)) / max(sum(powers), 1) for powers, c in along.terms())
    primitive = sympy.Add(*terms)
    if sympy.expand(form - sum(primitive.diff(value) * slope for value, slope in zip(values, slopes, strict=True))):
        return None
    return primitive.xreplace(back | {symbol: atom for atom, symbol in known.items()})


def over_all_time(integrand: sympy.Expr) -> sympy.Expr:
    """The integral over (0, oo), in transforms or as one race if it can be."""
    outside, inside = shortest(integrand).as_independent(TIME, as_Add=False)
    clocks = {f.meaning.clock for f in _outer_functions(inside, "density", "survival", "distribution")}
    is_one_race = not _outer_functions(inside, "distribution") and not any(
        f.is_Add for f in sympy.Mul.make_args(inside)
    )
    if (len(clocks) <= 1 or is_one_race) and (closed := as_races(inside)) is not None:
        return outside * closed
    return outside * sympy.Integral(inside, (TIME, 0, sympy.oo))


def as_races(integrand: sympy.Expr) -> sympy.Expr | None:
    """The integral over (0, oo) as a sum of races and transforms, if its functions all have the argument t."""
    polynomial, back = _as_polynomial(_in_terms_of(integrand, "survival"))
    terms = []
    for term in sympy.Add.make_args(sympy.expand(polynomial)):
        outside, inside = term.xreplace(back).as_independent(TIME, as_Add=False)
        n, x, clocks, winners = 0, sympy.S.Zero, [], []
        for factor in sympy.Mul.make_args(inside):
            if factor.as_base_exp()[0] == TIME:
                n += int(factor.as_base_exp()[1])
            elif isinstance(factor, sympy.exp) and not sympy.expand(factor.args[0] / TIME).has(TIME):
                x -= sympy.expand(factor.args[0] / TIME)
            elif _outer_functions(factor, "density", "survival") == [factor] and factor.args[0] == TIME:
                clocks.append(factor.meaning.clock)
                winners += [factor.meaning.clock] * (factor.meaning.kind == "density")
            elif factor != 1:
                return None
        if len(set(clocks)) < len(clocks) or len(winners) > 1 or not (clocks or x != 0):
            return None
        terms.append(outside * race(tuple(sorted(clocks)), next(iter(winners), None), n, x))
    return sympy.Add(*terms)


def in_races(expr: sympy.Expr) -> sympy.Expr:
    """With races and transforms for every integral over all time that is a sum of them."""
    whole = (own for own in expr.atoms(sympy.Integral) if own.variables == [TIME])
    return expr.xreplace({own: races for own in whole if (races := as_races(own.function)) is not None})


def with_means_as_integrals(expr: sympy.Expr) -> sympy.Expr:
    """The integral of the survival function for -g*'(0), to stand among other integrals."""
    slopes = (f for f in expr.atoms(LawFunction) if (f.meaning.kind, f.meaning.order, f.args[0]) == ("transform", 1, 0))
    return expr.xreplace({f: -sympy.Integral(survival(f.meaning.clock, TIME), (TIME, 0, sympy.oo)) for f in slopes})


def merged(expr: sympy.Expr) -> sympy.Expr:
    """With the integrals that are added to each other taken as one, where that is shorter."""
    if expr.is_Mul or expr.is_Pow:
        return expr.func(*(merged(part) for part in expr.args))
    if not expr.is_Add:
        return expr
    groups: dict[sympy.Expr, list[tuple[sympy.Expr, sympy.Expr]]] = {}
    others = []
    for term in (merged(part) for part in expr.args):
        number, rest = term.as_coeff_Mul()
        times = [factor for factor in sympy.Mul.make_args(rest) if _time_integrand(factor) is not None]
        if times:
            groups.setdefault(rest / times[0], []).append((number, times[0]))
        else:
            others.append(term)
    for factor, members in groups.items():
        apart = sympy.Add(*(number * own for number, own in members))
        together = over_all_time(sympy.Add(*(number * _time_integrand(own) for number, own in members)))
        others.append(factor * min(apart, together, key=_size_on_the_page))
    return sympy.Add(*others)


def _time_integrand(expr: sympy.Expr) -> sympy.Expr | None:
    """The function whose integral over time this is, if it is a mean time."""
    if isinstance(expr, sympy.Integral):
        *inner, outer = expr.limits  # SymPy holds an integral of an integral as one
        function = sympy.Integral(expr.function, *inner) if inner else expr.function
        return function if outer[0] == TIME and not _outer_functions(function, "density") else None
    if not isinstance(expr, LawFunction):
        return None
    meaning, x = expr.meaning, expr.args[0]
    if meaning.kind == "race" and not meaning.clock:
        return TIME**meaning.order * sympy.exp(-x * TIME) * sympy.Mul(*(survival(c, TIME) for c in meaning.rivals))
    is_mean = meaning.kind == "transform" and meaning.order == 1 and x == 0
    return -survival(meaning.clock, TIME) if is_mean else None


def _size_on_the_page(expr: sympy.Expr) -> int:
    return sum(
        _size(term) + sum(1 + len(f.meaning.rivals) for f in _outer_functions(term, "race", "transform"))
        for term in sympy.Add.make_args(expr)
    )
