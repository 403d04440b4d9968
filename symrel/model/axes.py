"""The values over which a name is varied: `0.01:0.1:10`, `1e-6:1:7:log`, `0.25,0.5` or a list of laws."""

import re
from collections.abc import Sequence
from decimal import Decimal

from symrel.errors import did_you_mean
from symrel.laws.base import Law
from symrel.model.problems import Mistake, shown
from symrel.model.records import Axis, Model
from symrel.model.scope import Scope
from symrel.model.spelling import plain_formula
from symrel.model.values import number

MAX_POINTS = 1_000_000


def spelt_as(model: Model, text: str) -> str | None:
    """The parameter or clock that a user means by λ₁, lambda1 or lambda_."""
    plain = plain_formula(text).strip()
    return next((n for n in (plain, plain.removesuffix("_")) if n in model.parameters or n in model.clocks), None)


def settable(model: Model, text: str) -> str:
    if (name := spelt_as(model, text)) is None:
        hint = did_you_mean(plain_formula(text), [*model.parameters, *model.clocks])
        raise Mistake(f"there is no parameter or clock {shown(text)}; {hint}")
    if name in model.tied:
        free = [other for other in model.behind(model.tied[name]) if other in model.free]
        raise Mistake(f"{name} is tied to {', '.join(free)} by the model; set {'that' if len(free) == 1 else 'those'}")
    return name


def constant(text: str) -> float:
    return float(number(Scope(()).value(text)))


def read_level(text: str) -> Decimal:
    """With every digit of a level such as 1 - 1e-20."""
    value = number(Scope(()).value(text))
    return Decimal(value.context.nstr(value, 330))


def read_axis(model: Model, name: str, given: str | Sequence[str]) -> Axis:
    name = settable(model, name)
    texts = _split(given) if isinstance(given, str) else list(given)
    if not all(texts) or not texts:
        raise Mistake(f"give the values of {name}, as low:high:count or as a list")
    if name in model.clocks:
        laws: tuple[Law, ...] = tuple(Scope(model.parameters, model.clocks).law(text) for text in texts)
        return Axis(name, laws, tuple(texts))
    if not any(":" in text for text in texts):
        if any(re.fullmatch(r"0[0-9]+", text) for text in texts):
            raise Mistake(f"the values of {name} seem to have decimal commas; write points")
        return Axis(name, tuple(map(constant, texts)))
    parts = [part.strip() for part in texts[0].split(":")]
    log = parts[-1].lower() == "log"
    parts = parts[:-1] if log else parts
    if len(texts) > 1 or len(parts) not in (2, 3):
        raise Mistake(f"write the range of {name} as low:high:count, with decimal points; add :log for equal ratios")
    low, high = constant(parts[0]), constant(parts[1])
    count = constant(parts[2]) if len(parts) > 2 else None
    if not low < high:
        raise Mistake(f"the range of {name} must rise, but goes from {low:g} to {high:g}")
    if log and low <= 0:
        raise Mistake(f"a logarithmic range of {name} must start above 0")
    if count is not None and not (count.is_integer() and 2 <= count <= MAX_POINTS):
        raise Mistake(f"the third part of a range is its number of points, from 2 to {MAX_POINTS}, not a step")
    return Axis(name, low=low, high=high, count=None if count is None else int(count), log=log)


def _split(text: str) -> list[str]:
    """At the commas outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]
