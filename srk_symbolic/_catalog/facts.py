"""The orders and the cost of each catalogue scheme.

Computing them all takes a minute, so they are kept in facts.json, which the tests compare with a
fresh computation. ``python -m srk_symbolic._catalog.facts`` writes that file anew.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

from conditions.order import TrueOrder, true_order
from conditions.steps.method import Method
from conditions.steps.unrolling import unroll
from srk_symbolic import _catalog

NOISES_FOR_COST = 2
_FILE = Path(__file__).with_name("facts.json")


def computed(scheme: Method, found: TrueOrder) -> dict[str, Any]:
    unrolled = unroll(scheme.step(), NOISES_FOR_COST)
    return {
        "deterministic": found.deterministic,
        "by_structure": {name: [o.strong, o.weak] for name, o in found.by_structure.items()},
        "evaluations": [unrolled.evaluations(0), max(map(unrolled.evaluations, (1, 2)))],
        "variables": len({draw.pick for draw in unrolled.draws}),
        "implicit": found.implicit,
    }


@cache
def stored() -> dict[str, dict[str, Any]]:
    return json.loads(_FILE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    schemes = ((name, load()) for name, load in _catalog.schemes().items())
    facts = ((name, computed(s, true_order(s, all_structures=True))) for name, s in schemes)
    lines = (f"  {json.dumps(name)}: {json.dumps(found)}" for name, found in facts)
    _FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
