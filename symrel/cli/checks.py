"""The commands that check a derivation from outside."""

from argparse import Namespace
from collections import Counter
from dataclasses import asdict
from typing import Any

from symrel.cli.common import open_model, print_json, print_table, say, workers
from symrel.errors import SymrelError
from symrel.notation.text import comment
from symrel.render.compiled import evaluate


def run_simulate(options: Namespace) -> None:
    from symrel.verify.simulation import simulate

    model = open_model(options.model, options.set)
    with workers(options.jobs) as executor:
        estimates = simulate(model, options.seed, effort=options.effort, executor=executor)
    for name, found in estimates.items():
        if found.note:
            say(f"{name}: {found.note}")
    if options.json:
        return print_json({n: {k: v for k, v in asdict(found).items() if v != ""} for n, found in estimates.items()})
    derived = evaluate(model, skipping=(SymrelError,))
    if len(derived) < len(estimates):
        say("note: some measures have no derived value to compare with; `symrel eval` says why")
    rows = [["measure", "estimate", "95% low", "95% high", "derived", ""]]
    for name, found in estimates.items():
        value = float(derived[name]) if name in derived else None
        numbers = ("-" if x is None else f"{x:.7g}" for x in (found.estimate, found.low, found.high, value))
        rows.append([name, *numbers, _remark(found.low, found.high, value)])
    return print_table(rows)


def _remark(low: float | None, high: float | None, value: float | None) -> str:
    if low is None or high is None or value is None or low <= value <= high:
        return ""
    is_near = max(low - value, value - high) <= (high - low) / 2
    return "just outside, as 1 in 20 should be" if is_near else "FAR OUTSIDE: trust neither until you know why"


def run_audit(options: Namespace) -> int:
    from symrel.verify.auditing import audit

    findings = audit(open_model(options.model, options.set), options.claims)
    if options.json:
        print_json([{key: value for key, value in asdict(f).items() if value not in (None, "")} for f in findings])
    else:
        for finding in findings:
            note = f" ({finding.note})" if finding.note else ""
            print(comment(f"{options.claims}:{finding.line}: {finding.of}{note}: {finding.verdict}"))
            example = finding.counterexample and _example(finding.counterexample)
            details = {"because": finding.reason, "example": example, "right": finding.right, "mend": finding.edit}
            print_table([(f"{label}:", text) for label, text in details.items() if text], indent="    ")
        print(
            ", ".join(f"{verdict}: {count}" for verdict, count in sorted(Counter(f.verdict for f in findings).items()))
        )
    return int(any(finding.verdict == "fails" for finding in findings))


def _example(example: dict[str, Any]) -> str:
    printed = "undefined" if example["printed"] is None else f"{example['printed']:.10g}"
    where = ", ".join(f"{name} = {value}" for name, value in example["settings"].items()) or "the model's defaults"
    return f"the formula gives {printed} and the model {example['true']:.10g}, with {where}"
