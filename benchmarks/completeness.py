"""An independent check that the classification is complete.

Solves the 59 conditions numerically from random starts, without the exact solver or any family,
and asks of each solution which families hold it.

    python benchmarks/completeness.py [NUMBER OF SOLUTIONS]
"""

import sys
from collections import Counter
from itertools import count, islice

import numpy as np

import srk_symbolic as srk

TOLERANCE = "1e-6"
_LARGEST_ENTRY = 30  # Beyond this a search is running off to infinity, not to a solution.
_GENERAL = srk.Tableau.symbolic(3)
_PLACES = _GENERAL.free_entries()
_FORMULAS = [
    (equation, [(equation.left.as_powers_dict()[s], f) for s, f in equation.formulas.items()])
    for equation in srk.conditions()
]


def _residuals(points):
    """The 59 residuals in floating point, for each row of entries."""
    blocks = {name: np.zeros((len(points), 3, 3), points.dtype) for name in _GENERAL.blocks()}
    for (name, row, column), values in zip(_PLACES, points.T, strict=True):
        blocks[name][
            (slice(None), row - 1, column - 1) if column else (slice(None), 0, row - 1)
        ] = values
    known = {}

    def value(formula):
        if formula not in known:
            known[formula] = np.ones((len(points), 3, 1))
            for block, inner in formula.factors:
                known[formula] = known[formula] * (blocks[block.name] @ value(inner))
        return known[formula]

    lefts = [np.prod([value(f)[:, 0, 0] ** int(n) for n, f in fs], axis=0) for _, fs in _FORMULAS]
    return np.array(lefts).T - [float(equation.right) for equation, _ in _FORMULAS]


def numerical_solution(seed):
    """Levenberg-Marquardt from a random start, or None if it reaches no solution."""
    x, damping = np.random.default_rng(seed).normal(size=len(_PLACES)), 1.0
    for _ in range(300):
        probes = _residuals(x + 1e-30j * np.eye(len(x)))  # derivatives by complex steps
        residual, jacobian = probes[0].real, probes.imag.T * 1e30
        size = np.linalg.norm(residual)
        if size < 1e-14 or abs(x).max() > _LARGEST_ENTRY or damping > 1e12:
            break
        left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
        trial = x - right.T @ (singular / (singular**2 + damping * size) * (left.T @ residual))
        if np.linalg.norm(_residuals(trial[None])) < size:
            x, damping = trial, damping / 3
        else:
            damping *= 5
    if size > 1e-13 or abs(x).max() > _LARGEST_ENTRY:
        return None
    return _GENERAL.with_entries(dict(zip(_PLACES, x, strict=True)))


def solutions(seeds=None):
    """(seed, tableau) for each start that converges."""
    return ((seed, found) for seed in seeds or count() if (found := numerical_solution(seed)))


def main(wanted):
    tally, outside = Counter(), []
    for seed, tableau in islice(solutions(), wanted):
        names = [m.name for m in srk.classify(tableau, tol=TOLERANCE).families]
        tally.update(names)
        outside += [seed] * (not names)
    print(f"{wanted} solutions from {seed + 1} starts; {len(outside)} lie in no family {outside}")
    print(", ".join(f"{name}: {number}" for name, number in sorted(tally.items())))
    return bool(outside)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 200))
