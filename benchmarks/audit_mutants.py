"""Seeded faults in the catalogue's schemes, and whether the audit finds their true orders.

python benchmarks/audit_mutants.py [COUNT]

A mutant counts only if the whole table by structure is right, strong and weak. The true orders
come from the exact expansion, except for a stale drift, which it cannot express. A change of 1e-4
can leave a mean wrong by only its square, which the audit must take for rounding. Such a mutant is
counted apart, if the expansion agrees with the audit once it has a tolerance of 1e-7.
"""

import random
import sys
from collections import Counter
from functools import cache, partial

import audit_solvers as known
import sympy as sp

import srk_symbolic as srk
from conditions.exact.rounding import face_value
from conditions.order import true_order
from conditions.series.levels import Coverage, Level, Sense
from conditions.series.local_error import LocalError

# The others have no tableau, or rounded entries, beside which no change is exact.
TABLEAUX = [
    n for n in known.EXPLICIT if n not in ("NON", "FourPoint22") and not srk.load(n).is_rounded
]
FLOOR = "1e-7"
STRONG = [name for name in TABLEAUX if known.proved(name)["general"][0] is not None]


def expanded(scheme, tol=0):
    # Some steps depend on noises that are zero, and are then expanded only for a given number.
    found = true_order(scheme, tol=sp.Rational(tol), few_will_do=True, all_structures=True)
    rows = ((name, orders) for name, orders in found.by_structure.items() if name != "constant")
    return {name: (orders.strong, orders.weak) for name, orders in rows}


def rebuilt(tableau, calculus=None, **changes):
    """With some of the builder's methods replaced. Each change gets the true builder first."""

    class Builder:
        def __init__(self, step):
            self.step = step

        def __getattr__(self, name):
            if name in changes:
                return lambda *given, **named: changes[name](self.step, *given, **named)
            return getattr(self.step, name)

    calculus = calculus or tableau.calculus
    return srk.Method("mutant", lambda step: tableau.describe(Builder(step)), calculus=calculus)


def exactly(name, what, scheme):
    return f"{name}, {what}", known.exported(scheme), scheme.calculus, partial(expanded, scheme)


def coefficient(rng):
    tableau = srk.load(name := rng.choice(TABLEAUX))
    entries = {entry: value for entry, value in tableau.entries().items() if value != 0}
    entry, change = rng.choice(list(entries)), sp.Rational(rng.choice([-1, 1]), 10_000)
    mutant = tableau.with_entries({entry: face_value(entries[entry]) + change})
    return exactly(name, f"{entry} changed by {change}", mutant)


def stale_time(rng):
    """A function that is always called at t0 loses a term of order 2 in the mean, and no other."""
    name, which = rng.choice(known.EXPLICIT), rng.choice(["drift", "diffusion"])

    def frozen(sde):
        return lambda t, y, *k: getattr(sde, which)(sde.t0, y, *k)

    table = {n: (s and min(s, 1), min(w, 1)) for n, (s, w) in known.proved(name).items()}
    solver = known.exported(name, **{which: frozen})
    return f"{name}, {which} at t0", solver, srk.load(name).calculus, lambda tol=0: table


def transposed_area(rng):
    def double_integrals(step, value):
        product = step.integral(step.k) * step.integral(step.l)
        return step.others(value * product) - step.double_integrals(value)

    name = rng.choice(["SRI1", "SRI2", "SRS1", "SRS2"])
    return exactly(
        name, "I(k,l) for I(l,k)", rebuilt(srk.load(name), double_integrals=double_integrals)
    )


def reused_variable(rng):
    class Scaled:
        def __init__(self, variable, factor):
            self.variable, self.factor = variable, factor

        def __getitem__(self, index):
            return self.variable(index) * self.factor

    def integral(step, *word, **named):
        if 0 in word:
            return step.integral(step.k) * (sp.S.Half + 1 / sp.sqrt(12))
        return step.integral(*word, **named)

    def same_signs(step, name, per="noise", **named):
        return step.signs("z1", per)

    def iterated(step, value):
        I, z = step.three_point(), step.signs("z", per="step")
        product = I[step.k] * I[step.l]
        return step.below(value * (product + z) / 2) + step.above(value * (product - z) / 2)

    name = rng.choice([n for n in TABLEAUX if srk.load(n).method_class in _REUSED])
    what, changes = {
        "area": ("dW's normal variable for dH", {
            "integral": integral,
            "space_time_area": lambda step: Scaled(step.integral, 1 / sp.sqrt(12)),
        }),
        "signs": ("one sign for both", {"signs": same_signs}),
        "pairs": ("one sign for all pairs", {"iterated": iterated}),
    }[_REUSED[srk.load(name).method_class]]  # fmt: skip
    return exactly(name, what, rebuilt(srk.load(name), **changes))


_REUSED = {"SRI": "area", "SRA": "area", "space-time": "area", "W2Ito": "signs", "2009": "pairs"}


def other_calculus(rng):
    tableau = srk.load(name := rng.choice(TABLEAUX))
    other = "ito" if tableau.calculus == "stratonovich" else "stratonovich"
    return exactly(name, f"taken for {other}", rebuilt(tableau, other))


def power_of_h(rng):
    """A block times h^(±1/2). The expansion runs with a symbol for that factor."""
    tableau, factor = srk.load(name := rng.choice(TABLEAUX)), sp.Symbol("factor")
    blocks = [b for b in tableau.definition.blocks if any(getattr(tableau, b))]
    block, power = rng.choice(blocks), rng.choice([-1, 1])
    symbolic = tableau.replace(**{block: getattr(tableau, block) * factor})
    errors, (factor,) = LocalError(symbolic.step()), symbolic.symbols

    @cache
    def at(h):
        value = sp.Rational(repr(h ** (power / 2)))
        return known.exported(tableau.replace(**{block: getattr(tableau, block) * value}))

    def first_error(structure, sense, highest):
        """Twice the lowest power of h in the local error."""
        lowest = highest + 1
        # With a negative power, trees of any order can come first. These are enough to show it.
        for halves in range(1, highest + 1 + (power < 0)):
            noises = 1 if halves > 5 else 3 if halves < 5 else 2
            for layer in Coverage(errors.step, noises, structure).layers(Level(halves, sense)):
                for found in errors.nonzero([layer]):
                    for poly in found.components.values():
                        terms = sp.Poly(sp.expand(found.judge.algebra.lower(poly)), factor).monoms()
                        lowest = min(lowest, *(halves + power * n for (n,) in terms))
            if lowest <= 2 or (power > 0 and lowest <= halves):
                break
        return lowest

    table = {}
    for structure in known.proved(name):
        weak = max(first_error(structure, Sense.WEAK, 6 if structure == "scalar" else 5) - 2, 0) / 2
        table[structure] = None, weak
        if name in STRONG:
            strong = max(first_error(structure, Sense.PATHWISE, 3) - 1, 0) / 2
            table[structure] = min(strong, weak), weak
    what = f"{name}, {block} times h^({power}/2)"
    return what, lambda sde: at(sde.h)(sde), tableau.calculus, lambda tol=0: table


KINDS = [coefficient] * 5 + [stale_time, power_of_h] * 2
KINDS += [transposed_area, reused_variable, other_calculus]


def run(seed, noises=None):
    """The kind of fault, how the audit did, and what it missed."""
    kind = KINDS[seed % len(KINDS)]
    what, solver, calculus, truth = kind(random.Random(seed))
    result = srk.audit(solver, calculus=calculus, noises=noises, vectorized=True, seed=seed)
    found, table = known.table_of(result), known.within_reach(truth())
    if found == table:
        return kind.__name__, "right", ""
    outcome = "below the floor" if found == known.within_reach(truth(FLOOR)) else "missed"
    misses = (
        f"{name} {found[name]}, not {table[name]}" for name in table if found[name] != table[name]
    )
    return kind.__name__, outcome, f"{outcome}: seed {seed}, {what}: {'; '.join(misses)}"


if __name__ == "__main__":
    counts = Counter()
    for kind, outcome, miss in known.on_all_cores(run, int((sys.argv[1:] or [240])[0])):
        counts[kind, outcome] += 1
        if miss:
            print(miss, flush=True)
    for kind in dict.fromkeys(kind.__name__ for kind in KINDS):
        outcomes = ("right", "below the floor", "missed")
        print(f"{kind:16}", *(f"{counts[kind, outcome]:4} {outcome}" for outcome in outcomes))
