"""A user's class as plain data, so that its tableaux can be saved, loaded and pickled.

The step is stored for a general member, as the list of its evaluations and sums. A member with
fewer stages is padded with zeros. Loading replays the list, and runs nothing of the user's.
"""

import json
import random
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, items, located, quoted, unknown, whole_number
from conditions.blocks.definition import Blocks, ClassDefinition
from conditions.blocks.entries import MOST_STAGES, Entry, get_entry
from conditions.classes import BUILT_IN
from conditions.exact.constraint import substituted
from conditions.exact.notation import to_source
from conditions.exact.parser import parse
from conditions.steps.builder import StepBuilder
from conditions.steps.implicit import traced
from conditions.steps.rewriting import rewritten
from conditions.steps.step import Combination, Kind, Node, apply, summed
from conditions.steps.tables import Column
from conditions.steps.variables import FIRST, NOISE_MODELS, Draw, Variable, by_draws

_FIELDS = (
    "weights",
    "explicit",
    "full",
    "calculus",
    "order",
    "strong",
    "structure",
    "fewest_stages",
    "layout",
    "source",
)
_GENERAL_STAGES = 5  # Conditions in matrix form need this many stages, so store them if possible.
_MOST_LINES = 2000
_VALUE = re.compile(r"([KDS][0-9]+)((?:_[kl]){0,2})")


def _definition(name: str, replay: "_Replay") -> ClassDefinition:
    return ClassDefinition(name, replay, **{k: v for k, v in replay.data.items() if k in _FIELDS})


def _step_data(definition: ClassDefinition, blocks: Blocks, noise_model: str) -> dict[str, Any]:
    """The step as data: its random variables, and a line [kind, {value: weight}] per node."""
    trace = traced(definition.member(blocks).describe, noise_model)
    names = {n: "KD"[n.kind is Kind.DIFFUSION] + str(n.number) for n in trace.evaluations}
    lines: dict[str, Any] = {}
    variables: dict[str, Any] = {}
    tables: dict[str, Any] = {}

    def weights(body: Combination) -> dict[str, str]:
        found: dict[str, sp.Expr] = {}
        for (node, indices, draws), coefficient in body.terms.items():
            key = "_".join(map(str, (name(node), *indices)))
            found[key] = found.get(key, sp.S.Zero) + coefficient * draws
            for variable in (draw.variable for draw in draws.atoms(Draw)):
                if not isinstance(variable.law, Column):
                    variables[variable.name] = variable.to_dict()
                    continue
                table = variable.law.table
                tables[table.name] = {
                    "per": "noise" if variable.rank else "step",
                    "probabilities": [*map(to_source, table.probabilities)],
                    "rows": [[*map(to_source, row)] for row in zip(*table.columns, strict=True)],
                }
        return {key: to_source(weight) for key, weight in found.items()}

    def name(node: Node) -> str:
        if node not in names:
            line = [node.kind.value, weights(node.body)]
            names[node] = f"S{len(names) - len(trace.evaluations) + 1}"
            lines[names[node]] = line
        return names[node]

    for stand_in, node in trace.evaluations.items():
        lines[names[stand_in]] = [node.kind.value, weights(node.body)]
    lines["Y"] = ["increment", weights(trace.increment)]
    drawn = {"variables": variables} | ({"tables": tables} if tables else {})
    return {key: dict(sorted(found.items())) for key, found in drawn.items()} | {"lines": lines}


@dataclass(frozen=True)
class _Replay:
    """The ``describe`` of a stored class. ``text`` is its data as JSON."""

    text: str

    @cached_property
    def data(self) -> dict[str, Any]:
        return json.loads(self.text)

    @cached_property
    def variables(self) -> dict[str, list[Variable]]:
        return {
            model: [Variable.from_dict(*pair) for pair in stored["variables"].items()]
            for model, stored in self.data["steps"].items()
        }

    @cached_property
    def _entries(self) -> list[Entry]:
        return _definition("", self).entries(max(self.data["stages"]))

    @lru_cache(maxsize=4096)  # noqa: B019
    def _weight(self, model: str, text: str) -> dict[sp.Expr, sp.Expr]:
        draws = (draw for variable in self.variables[model] for draw in variable.open_draws())
        names = self._symbols | {draw.name: draw for draw in draws}
        return by_draws(parse(text, names | {s.name: s for s in self._cells(model)}))

    @lru_cache(maxsize=8)  # noqa: B019
    def _cells(self, model: str) -> dict[sp.Symbol, tuple[str, Any, int]]:
        """A symbol for each draw from a table, with the table, the noise and the column."""
        return {
            sp.Symbol(f"{name}{n + 1}{'' if index is None else f'_{index}'}"): (name, index, n)
            for name, table in self.data["steps"][model].get("tables", {}).items()
            for index in (("k", "l", FIRST) if table["per"] == "noise" else (None,))
            for n in range(len(table["rows"][0]))
        }

    def _drawn(self, step: StepBuilder, model: str, values: Any) -> dict[sp.Symbol, sp.Expr]:
        def numbers(texts: list[str]) -> list[sp.Expr]:
            return [substituted(parse(str(text), self._symbols), values) for text in texts]

        rows = {
            name: step.table(
                name, [*map(numbers, t["rows"])], numbers(t["probabilities"]), t["per"]
            )
            for name, t in self.data["steps"][model].get("tables", {}).items()
        }
        cells = self._cells(model).items()
        return {s: (rows[name] if i is None else rows[name][i])[n] for s, (name, i, n) in cells}

    @cached_property
    def _symbols(self) -> dict[str, sp.Expr]:
        return {entry.symbol.name: entry.symbol for entry in self._entries}

    def __call__(self, step: StepBuilder, c: Any) -> Combination:
        if c.stages not in self.data["stages"]:
            raise InputError(
                f"the class was saved for {quoted(self.data['stages'])} stages, not {c.stages}; "
                "for others, define it in Python"
            )
        values = {entry.symbol: sp.S.Zero for entry in self._entries}
        for entry in (e for e in self._entries if max(e.row, e.column or 0) <= c.stages):
            values[entry.symbol] = get_entry(vars(c), entry)
        step.noise_models |= set(self.variables) if len(self.variables) > 1 else set()
        model = step.noise_model if step.noise_model in self.variables else NOISE_MODELS[0]
        for variable in self.variables[model]:
            step.declare(variable)
        values |= self._drawn(step, model, values)
        lines = self.data["steps"][model]["lines"]
        positions, made = {name: i for i, name in enumerate(lines)}, list[Combination]()

        def term(key: str, text: str) -> Combination:
            if not (match := _VALUE.fullmatch(key)) or match[1] not in positions:
                raise InputError(f"{quoted(key)} names no line of the step")
            parts = self._weight(model, text).items()
            weight = sp.Add(*(draws * substituted(factor, values) for draws, factor in parts))
            value = step.dot([0] * positions[match[1]] + [int(weight != 0)], made)
            return (value.swapped() if match[2].startswith("_l") else value) * weight

        for name, (kind, body) in lines.items():
            with located(f"line {quoted(name)} of its step"):
                shift = summed(term(key, text) for key, text in body.items())
                if kind == Kind.DRIFT:
                    made.append(step.drift(shift))
                elif kind == Kind.DIFFUSION:
                    made.append(step.diffusion(shift))
                else:
                    made.append(shift if kind == "increment" else apply(Kind(kind), shift))
        return made[-1]


def class_from_data(name: str, data: Any) -> ClassDefinition:
    """The class that :func:`class_data` stored."""
    if not isinstance(data, Mapping):
        raise InputError(f"expected the keys of a class, not {quoted(data)}")
    if "steps" not in data and name in BUILT_IN:
        return BUILT_IN[name].of_size(data)
    for key in data:
        if key not in (*_FIELDS, "stages", "steps"):
            raise unknown("key", key, (*_FIELDS, "stages", "steps"))
    try:
        whole_number("the most stages", max(data["stages"]), 1, MOST_STAGES)
        kinds = (*Kind, "increment")
        for stored in (data["steps"][NOISE_MODELS[0]], *data["steps"].values()):
            lines = stored["lines"]
            is_sound = 0 < len(lines) <= _MOST_LINES and all(
                kind in kinds and all(isinstance(text, str) for text in body.values())
                for kind, body in (items("a line", line) for line in lines.values())
            )
            for table in stored.get("tables", {}).values():
                is_sound &= bool(table["per"] and items("probabilities", table["probabilities"]))
                is_sound &= bool([items("a row", row) for row in items("rows", table["rows"])])
            if not is_sound:
                raise ValueError
        replay = _Replay(json.dumps(data, default=float))  # A file gives 1.5 as a decimal.
        if not replay.variables:
            raise ValueError
        return _definition(name, replay)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("it is damaged; save the tableau again from its class") from None


def _same_steps(left: ClassDefinition, right: ClassDefinition, blocks: Blocks) -> bool:
    def increments(noise_model: str) -> list[object]:
        steps = (definition.member(blocks).step(noise_model) for definition in (left, right))
        return [rewritten(step, coefficient=sp.expand).increment.terms for step in steps]

    try:
        return all(ours == theirs for ours, theirs in map(increments, NOISE_MODELS))
    except (InputError, IndexError):
        return False


@lru_cache(maxsize=32)
def _stored(definition: ClassDefinition, most: int) -> ClassDefinition | None:
    """The class as it is read back from its data, or None if it cannot be stored.

    The step is stored for ``most`` stages. Fewer are allowed where padding with zeros is right.
    """
    fields = {key: getattr(definition, key) for key in _FIELDS if getattr(definition, key)}
    for also in (definition.entries(most), []):  # A class need not have implicit members.
        blocks = definition.general(most, also)
        try:
            step = definition.member(blocks).step()
            models = sorted(step.noise_models | {NOISE_MODELS[0]})
            steps = {model: _step_data(definition, blocks, model) for model in models}
            break
        except (InputError, IndexError, TypeError):  # The class rejects the size or the symbols.
            continue
    else:
        return None

    def with_stages(stages: list[int]) -> ClassDefinition:
        data = fields | {"stages": stages, "steps": steps}
        return class_from_data(definition.name, json.loads(json.dumps(data)))

    sampler, counts = random.Random(0), sorted({*range(1, min(most, _GENERAL_STAGES)), most})
    trial = with_stages(counts)

    def is_right(stages: int) -> bool:
        values = {e: sp.Integer(sampler.randint(2, 999)) for e in definition.free_entries(stages)}
        return _same_steps(definition, trial, definition.filled(stages, values))

    right = list(filter(is_right, counts))
    return with_stages(right) if right else None


def class_data(definition: ClassDefinition, blocks: Blocks) -> dict[str, Any] | None:
    """The class as data that gives this member its step, or None if there is no such data."""
    if isinstance(definition.describe, _Replay):
        return json.loads(definition.describe.text)
    stages = len(blocks[definition.weights[0]])
    explicit = dict(blocks)
    for name in definition.explicit:
        explicit[name] = [
            row[:i] + [sp.S.Zero] * (stages - i) for i, row in enumerate(blocks[name])
        ]
    for most in dict.fromkeys((max(stages, _GENERAL_STAGES), stages)):
        # A description may branch on its coefficients, so this member is tried too.
        if (stored := _stored(definition, most)) and _same_steps(definition, stored, explicit):
            return class_data(stored, blocks)
    return None
