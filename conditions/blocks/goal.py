"""The orders that are asked of a method."""

from dataclasses import dataclass, field
from typing import Any

from conditions.bad_input import is_list
from conditions.blocks.definition import ClassDefinition
from conditions.steps.method import (
    HIGHEST_STRONG,
    checked_structure,
    checked_weak,
    claims,
    in_halves,
)


@dataclass(frozen=True)
class Goal:
    """The orders to reach for one structure of noise. An order that is None is not asked for."""

    weak: float | None = None
    strong: float | None = None
    structure: str = "general"
    deterministic: int | None = None
    #: Whether to use generated conditions even if the class has a published, only sufficient list.
    generate: bool = field(default=False, compare=False)

    @classmethod
    def of(
        cls, subject: Any, order: Any = None, strong: Any = None, structure: Any = None
    ) -> "Goal":
        """The goal from the arguments, else from the method's claims, else from its class."""
        is_class = isinstance(subject, ClassDefinition)
        definition = subject if is_class else getattr(subject, "definition", None)
        if structure is None:
            structure = subject.structure or (definition.structure if definition else "general")
        structure = checked_structure(structure)
        if order is not None or strong is not None:
            deterministic = None
            if is_list(order):  # a pair (deterministic, weak)
                deterministic, order = claims(order, None, None)["order"]
            return cls(
                None if order is None else checked_weak(order, structure),
                None if strong is None else in_halves("strong", strong, HIGHEST_STRONG),
                structure,
                deterministic,
            )
        if not is_class and (subject.order or subject.strong):
            deterministic, weak = subject.order or (None, None)
            return cls(weak, subject.strong, structure, deterministic)
        if definition and definition.strong:
            return cls(None, definition.strong, structure)
        return cls(definition.order if definition else 2, None, structure)

    @property
    def implied_deterministic(self) -> int:
        """The order without noise that the weak or the strong order brings with it."""
        return int(max(self.weak or 0, self.strong or 0) + 0.5)

    def claims(self, deterministic: int = 0) -> dict[str, Any]:
        """The labels of a tableau that reaches this goal, and at least this order without noise."""
        deterministic = max(deterministic, self.deterministic or 0, self.implied_deterministic)
        return {
            "order": self.weak and (deterministic, self.weak),
            "strong": self.strong,
            "structure": self.structure if self.strong or self.structure != "general" else None,
        }

    def __str__(self) -> str:
        parts = [f"strong order {self.strong}"] if self.strong else []
        if self.weak and self.deterministic is not None:
            parts.append(f"order {(self.deterministic, self.weak)}")
        elif self.weak:
            parts.append(f"weak order {self.weak}")
        is_plain = self.structure == "general" and not self.strong
        return " and ".join(parts) + ("" if is_plain else f" for {self.structure} noise")
