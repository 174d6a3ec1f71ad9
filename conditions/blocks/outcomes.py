"""A class whose members are lists of outcomes, each a small tableau with a probability.

A member has the blocks A1, weights1, cross1 and probability1 for its first outcome, and so on, so
there is one class for each size: a number of outcomes and a word, which spells the stages with a
for the drift and b for the diffusion. A JSON file lists the outcomes instead of these blocks.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

from conditions.bad_input import InputError, items, located, quoted, unknown, whole_number
from conditions.blocks.definition import Blocks, ClassDefinition
from conditions.blocks.entries import Entry
from conditions.exact.notation import to_text
from conditions.exact.zero_test import is_zero
from conditions.steps.builder import StepBuilder
from conditions.steps.tables import check_probabilities
from conditions.wording import command

MOST_OUTCOMES = 64
MOST_LETTERS = 12
_PARTS = ("probability", "A", "weights", "cross")


def checked_word(word: Any) -> str:
    if not isinstance(word, str) or not re.fullmatch(f"[ab]{{1,{MOST_LETTERS}}}", word):
        raise InputError(
            f"stages must be a word of up to {MOST_LETTERS} letters a and b, such as baabab, "
            f"not {quoted(word)}"
        )
    return word


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OutcomeClass(ClassDefinition):
    """One size of such a class or, if ``word`` is empty, the class before a size is chosen."""

    of_outcomes: Callable[[StepBuilder, Any], Any]
    word: str = ""

    @classmethod
    def unsized(cls, name: str, describe: Callable[[StepBuilder, Any], Any]) -> "OutcomeClass":
        layout = ("cross A", "probability weights")
        blocks: Any = {"weights": ("weights", "cross"), "explicit": ("A",), "scalars": _PARTS[:1]}
        return cls(name, describe, of_outcomes=describe, layout=layout, **blocks)

    @property
    def _numbers(self) -> range:
        return range(1, len(self.scalars) + 1)

    @property
    def keys(self) -> tuple[str, ...]:
        return super().keys if self.word else ("outcomes", "stages")

    @property
    def size(self) -> dict[str, Any]:
        return {"stages": self.word, "outcomes": len(self.scalars)} if self.word else {}

    def of_size(self, size: Mapping[str, Any]) -> "OutcomeClass":
        count = whole_number("the number of outcomes", size.get("outcomes"), 1, MOST_OUTCOMES)
        return _sized(self.name, self.of_outcomes, checked_word(size.get("stages")), count)

    def unpacked(self, given: Mapping[str, Any]) -> tuple[ClassDefinition, Mapping[str, Any]]:
        if self.word and not given.keys() & {"outcomes", "stages"}:
            return self, given
        if not self.word and (extra := given.keys() - self.keys):
            raise unknown("key", min(extra), self.keys)
        if "outcomes" not in given:
            raise InputError("outcomes is missing; it lists a probability, A and weights for each")
        outcomes = items("outcomes", given["outcomes"])
        sized = self.of_size({"stages": given.get("stages", self.word), "outcomes": len(outcomes)})
        blocks: dict[str, Any] = {}
        for n, outcome in enumerate(outcomes, 1):
            with located(f"outcome {n}"):
                if (
                    not isinstance(outcome, Mapping)
                    or not {"probability", "weights"} <= outcome.keys()
                ):
                    raise InputError("it needs the keys probability and weights")
                for key in (key for key in outcome if key not in _PARTS):
                    raise unknown("key", key, _PARTS)
            blocks |= {f"{key}{n}": value for key, value in outcome.items()}
            blocks[f"probability{n}"] = [outcome["probability"]]
        return sized, blocks

    def _packed_parts(self, given: Mapping[str, Any]) -> list[Any] | None:
        outcomes, word = given.get("outcomes"), given.get("stages")
        return outcomes if isinstance(outcomes, list) and isinstance(word, str) else None

    def packed(self, blocks: Blocks) -> dict[str, Any]:
        return {"stages": self.word, "outcomes": [_outcome(blocks, n) for n in self._numbers]}

    def check(self, blocks: Blocks) -> None:
        if len(blocks["weights1"]) != len(self.word):
            raise InputError(
                f"the weights of outcome 1 have {len(blocks['weights1'])} entries, but stages has "
                f"{len(self.word)} letters"
            )
        without_cross = [i for i, letter in enumerate(self.word) if letter == "a"]
        without_cross += [self.word.index("b")] if "b" in self.word else []
        for n in self._numbers:
            upper = {
                Entry(f"A{n}", i + 1, j + 1): (value, "A is strictly lower triangular")
                for i, row in enumerate(blocks[f"A{n}"])
                for j, value in enumerate(row)
                if j >= i
            }
            why = "cross is zero at the a stages and at the first b stage"
            idle = {Entry(f"cross{n}", i + 1): (blocks[f"cross{n}"][i], why) for i in without_cross}
            for entry, (value, rule) in (upper | idle).items():
                if not is_zero(value):
                    raise InputError(f"outcome {n}: {entry} is {to_text(value)}, but {rule}")
        check_probabilities([blocks[name][0] for name in self.scalars])

    def general(self, stages: int, also: Iterable[Entry] = ()) -> Blocks:
        raise InputError(
            f"the class {self.name} has no list of conditions, since its members differ in their "
            f"laws; {command('search')} finds members, and {command('verify')} checks them"
        )


def _outcome(blocks: Mapping[str, Any], n: int) -> dict[str, Any]:
    parts = {key: blocks[f"{key}{n}"] for key in _PARTS}
    return parts | {"probability": parts["probability"][0]}


def _describe_outcomes(describe: Any, word: str, count: int, step: StepBuilder, c: Any) -> Any:
    outcomes = [SimpleNamespace(**_outcome(vars(c), n)) for n in range(1, count + 1)]
    return describe(step, SimpleNamespace(word=word, outcomes=outcomes))


@cache  # Equal sizes must be the same class.
def _sized(name: str, describe: Any, word: str, count: int) -> OutcomeClass:
    numbers = range(1, count + 1)
    return OutcomeClass(
        name,
        partial(_describe_outcomes, describe, word, count),
        weights=[f"{key}{n}" for key in ("weights", "cross") for n in numbers],
        explicit=[f"A{n}" for n in numbers],
        scalars=[f"probability{n}" for n in numbers],
        layout=[
            f"{a}{n} {b}{n}"
            for a, b in (("cross", "A"), ("probability", "weights"))
            for n in numbers
        ],
        of_outcomes=describe,
        word=word,
    )
