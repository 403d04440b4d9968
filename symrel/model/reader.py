"""From a document to a Model, with every mistake reported at once."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from symrel.graph.chain import Chain, Transition
from symrel.model.checks import check, check_pauses
from symrel.model.document import Node, from_python, read_document
from symrel.model.expression import ONE
from symrel.model.oddities import warn_of_oddities
from symrel.model.problems import Mistake, Problems, shown
from symrel.model.records import Entry
from symrel.model.scope import Scope, known
from symrel.model.settings import AnyModel
from symrel.model.spelling import module_name, plain_label, plain_name
from symrel.model.studies import read_studies
from symrel.model.wording import read_about, read_omitted

FORMAT = "1"
MAX_STATES = 10_000
MAX_TRANSITIONS = 50_000
MAX_LABEL = 100

SECTIONS = (
    *("format", "title", "source", "parameters", "clocks", "states", "initial", "transitions", "measures", "studies"),
    *("about", "omit"),
)
STATE_KEYS = ("tags", "label", "paused")
TRANSITION_KEYS = ("from", "to", "rate", "clock", "prob", "kernel", "count", "restart")
_NOTHING = Node("text", None)


def read_file(path: Path, kind: type[AnyModel]) -> AnyModel:
    problems = Problems(str(path))
    return _Reader(problems).model(read_document(path, problems), module_name(path.stem), path, kind)


def read_python(data: Any, name: str, kind: type[AnyModel]) -> AnyModel:
    problems = Problems(name)
    document = _NOTHING
    with problems.at(None):
        document = from_python(data)
    problems.stop_if_any()
    return _Reader(problems).model(document, module_name(name), None, kind)


def _label(node: Node) -> str:
    label = plain_label(node.as_text())
    if not label or len(label) > MAX_LABEL or not label.isprintable():
        raise Mistake(f"a state, tag or counter needs a name of 1 to {MAX_LABEL} printable characters")
    return label


def _name(node: Node) -> str:
    if ":" in node.text:
        raise Mistake(f"put a space after the colon in {shown(node.text)}")
    return plain_name(node.as_text())


def _clock(node: Node, scope: Scope) -> str:
    if "(" in node.as_text():
        raise Mistake("name the clock here, and give its law under clocks")
    return known(_name(node), "clock", scope.clocks)


class _Reader:
    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.sections: dict[str, Node] = {}
        self.counters: dict[str, None] = {}

    def model(self, document: Node, name: str, path: Path | None, kind: type[AnyModel]) -> AnyModel:
        problems = self.problems
        self._open(document)
        names = {section: self._declared(section, _name) for section in ("parameters", "clocks", "measures")}
        states = self._declared("states", _label)
        if not 0 < len(states) <= MAX_STATES:
            said = f"a model needs from 1 to {MAX_STATES} states, each written as 'name: [tags]' under states"
            problems.add(self.sections.get("states", document).line, said)
            problems.stop_if_any()
        scope = Scope(names["parameters"], names["clocks"], states, measures=names["measures"])
        tags, labels, paused = self._states(states, scope)
        parameters = self._entries(names["parameters"], "parameter", scope.value)
        clocks = self._entries(names["clocks"], "clock", scope.law)
        transitions = self._transitions(scope)
        scope = replace(scope, tags=dict.fromkeys(t for own in tags.values() for t in own), counters=self.counters)
        initial = next(iter(states))
        if "initial" in self.sections:
            with problems.at(self.sections["initial"].line):
                initial = known(_label(self.sections["initial"]), "state", states)
        chain = Chain(tags, {initial: 1}, transitions, paused)
        state_lines = {state: line for state, (line, _) in states.items()}
        check_pauses(chain, problems, state_lines)
        measures = self._measures(names["measures"], scope)
        model = kind(name, self._text("title"), self._text("source"), path, parameters, clocks, labels, chain, measures)
        check(model, problems)
        if not problems:
            model = replace(model, studies=read_studies(self.sections.get("studies", _NOTHING), model, problems))
        declared = {"parameter": parameters, "clock": clocks, "tag": scope.tags, "counter": scope.counters}
        about = read_about(self.sections.get("about", _NOTHING), {**declared, "measure": measures}, problems)
        omitted = read_omitted(self.sections.get("omit", _NOTHING), measures, problems)
        problems.stop_if_any()
        warn_of_oddities(model, problems, state_lines)
        return replace(model, warnings=tuple(problems.warnings), about=about, omitted=omitted)

    def _open(self, document: Node) -> None:
        if document.kind != "mapping":
            self.problems.add(
                document.line, "a model has the sections states, transitions and measures; see `symrel new`"
            )
            self.problems.stop_if_any()
        self.sections = document.fields(SECTIONS, self.problems)
        if (version := self._text("format") or FORMAT) != FORMAT:
            said = f"this symrel reads format {FORMAT}, not {shown(version)}; install a newer one"
            self.problems.add(self.sections["format"].line, said)
            self.problems.stop_if_any()

    def _text(self, section: str) -> str:
        node = self.sections.get(section, _NOTHING)
        with self.problems.at(node.line, section):
            return node.as_text()
        return ""

    def _declared(self, section: str, read: Callable[[Node], str]) -> dict[str, tuple[int | None, Node]]:
        found: dict[str, tuple[int | None, Node]] = {}
        node = self.sections.get(section, _NOTHING)
        with self.problems.at(node.line, section):
            for key, value in node.pairs():
                with self.problems.at(key.line):
                    if (name := read(key)) in found:
                        first = f" (first on line {found[name][0]})" if key.line else ""
                        raise Mistake(f"{shown(name)} is declared twice under {section}{first}; keep one")
                    found[name] = key.line, value
        return found

    def _entries(
        self, declared: dict[str, tuple[int | None, Node]], what: str, read: Callable[[str], Any]
    ) -> dict[str, Entry]:
        entries = {}
        for name, (line, node) in declared.items():
            entries[name] = Entry(None, line)
            with self.problems.at(line, f"{what} {name}"):
                if node.as_text() not in ("", "~", "null"):
                    entries[name] = Entry(read(node.text), line)
        return entries

    def _measures(self, declared: dict[str, tuple[int | None, Node]], scope: Scope) -> dict[str, Entry]:
        if not declared:
            line = self.sections.get("measures", _NOTHING).line or self.sections["states"].line
            self.problems.add(
                line, "there is nothing to derive; add a section such as 'measures: {MTSF: mtsf(failed)}'"
            )
        measures: dict[str, Entry] = {}
        for name, (line, node) in declared.items():
            entry = Entry(ONE, line)
            with self.problems.at(line, f"measure {name}"):
                entry = Entry(scope.measure(node.as_text(), measures), line)
            measures[name] = entry
        return measures

    def _states(
        self, states: dict[str, tuple[int | None, Node]], scope: Scope
    ) -> tuple[dict[str, tuple[str, ...]], dict[str, str], dict[str, tuple[str, ...]]]:
        """The tags, the labels and the paused clocks."""
        tags: dict[str, tuple[str, ...]] = dict.fromkeys(states, ())
        labels, paused = {}, {}
        for state, (line, node) in states.items():
            with self.problems.at(line, f"state {state}"):
                fields = node.fields(STATE_KEYS, self.problems) if node.kind == "mapping" else {"tags": node}
                tags[state] = tuple(dict.fromkeys(map(_label, fields.get("tags", _NOTHING).as_words())))
                if "label" in fields:
                    labels[state] = fields["label"].as_text()
                if clocks := {_clock(word, scope) for word in fields.get("paused", _NOTHING).as_words()}:
                    paused[state] = tuple(sorted(clocks))
        return tags, labels, paused

    def _transitions(self, scope: Scope) -> tuple[Transition, ...]:
        section = self.sections.get("transitions", _NOTHING)
        transitions: list[Transition] = []
        spoilt: set[str] = set()
        with self.problems.at(section.line, "transitions"):
            if len(section.items) > MAX_TRANSITIONS:
                raise Mistake(f"there are more than the limit of {MAX_TRANSITIONS}")
            for index, node in enumerate(section.as_list(), start=1):
                subject = "" if node.line else f"transition {index}"
                with self.problems.at(node.line, subject):
                    before = len(self.problems)
                    transitions.append(self._transition(node, scope, subject))
                    if len(self.problems) > before:
                        spoilt.add(transitions[-1].source)
        # Sums over a state that has a faulty transition would only raise false alarms.
        rates_only = not spoilt <= set(scope.states)
        return tuple(t for t in transitions if t.source not in spoilt and (t.is_rate or not rates_only))

    def _transition(self, node: Node, scope: Scope, subject: str) -> Transition:
        fields = node.fields(TRANSITION_KEYS, self.problems)
        kinds = [kind for kind in ("rate", "clock", "kernel") if kind in fields]
        if not kinds and "prob" in fields:
            self.problems.add(
                node.line,
                f"{subject or 'a transition'} with only prob would take no time; multiply the branch into the arrow "
                "before it, as 'rate: lambda*p' or as 'clock: g, prob: p'",
            )
        elif len(kinds) != 1 or not {"from", "to"} <= fields.keys():
            self.problems.add(
                node.line, f"{subject or 'a transition'} needs from, to, and one of rate, clock and kernel"
            )
        elif "prob" in fields and kinds != ["clock"]:
            self.problems.add(node.line, f"prob goes with a clock only; multiply the {kinds[0]} by it instead")

        def read(key: str, reader: Callable[[Node], Any], default: Any = None) -> Any:
            if key in fields:
                with self.problems.at(fields[key].line, subject):
                    return reader(fields[key])
            return default

        def state(value: Node) -> str:
            return known(_label(value), "state", scope.states)

        def clock(value: Node) -> str:
            return _clock(value, scope)

        counts = read("count", lambda value: tuple(dict.fromkeys(map(_label, value.as_words()))), ())
        self.counters.update(dict.fromkeys(counts))
        return Transition(
            read("from", state, ""),
            read("to", state, ""),
            read("rate" if "rate" in fields else "prob", lambda value: scope.value(value.as_text()), ONE),
            read("clock", clock),
            read("kernel", lambda value: scope.kernel(value.as_text())),
            counts,
            read("restart", lambda value: tuple(map(clock, value.as_words())), ()),
            node.line,
        )
