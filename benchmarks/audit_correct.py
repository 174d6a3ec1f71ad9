"""Seeded audits of correct solvers, none of which may end in a no.

python benchmarks/audit_correct.py [COUNT]

First the exported stepper of every explicit catalogue scheme gets a default audit, whose table must
be that of `srk order`. Then each seeded audit claims the solver's true orders. A no is any order in
its table that is called sharp and lies below the true one.
"""

import random
import sys
import tempfile
from collections import Counter
from types import SimpleNamespace

import audit_solvers as known
import numpy as np

import srk_symbolic as srk
from conditions.audit.brownian import sampled_path

EULER = dict.fromkeys(known.proved("EM"), (0.5, 1)) | {"additive": (1, 1)}
MIDPOINT = dict.fromkeys(EULER, (1, 1)) | {"additive": (1, 1), "general": (0.5, 1)}


def catalogue(rng):
    return known.exported(name := rng.choice(known.EXPLICIT)), name, {}


def one_path_at_a_time(rng):
    solver, name, _ = catalogue(rng)
    return solver, name, {"vectorized": False, "noises": 1}


def single_precision(rng):
    return known.in_single_precision(name := rng.choice(known.EXPLICIT)), name, {}


def ten_digits(rng):
    name = rng.choice(
        [name for name in known.EXPLICIT if name not in ("NON", "RT3", "FourPoint22")]
    )
    return known.with_ten_digits(name), name, {}


def tolerance(rng):
    solver = known.implicit_midpoint(10.0 ** -rng.randint(3, 10), relative=rng.random() < 0.5)
    return solver, MIDPOINT, {"calculus": "stratonovich"}


def taming(rng):
    name, power = rng.choice(known.EXPLICIT), rng.choice([0.5, 1, 2])
    table = {
        structure: (strong and min(strong, power), min(weak, power))
        for structure, (strong, weak) in known.proved(name).items()
    }
    return known.tamed(name, power), table, {"calculus": srk.load(name).calculus}


def clipping(rng):
    return known.clipped_euler(rng.choice([0.5, 1, 2, 3, 5, 10])), EULER, {}


def rare_outcomes(rng):
    solver = known.euler_with_rare_jumps(10 ** -rng.uniform(2, 4), 10 ** -rng.uniform(0.3, 4))
    return solver, dict.fromkeys(EULER, (None, 1)), {}


def own_generator(rng):
    """It cannot be run twice on the same draws."""
    name = rng.choice([name for name in known.EXPLICIT if known.proved(name)["general"][0] is None])
    generator = np.random.default_rng(rng.getrandbits(32))
    return known.exported(name, rng=lambda sde: generator), name, {}


def one_dimension(rng):
    solver, name, _ = catalogue(rng)
    return solver, name, {"one_dimensional": True, "noises": 1}


def end_states(rng):
    solver, name, _ = catalogue(rng)
    return solver, name, {"rows": rng.choice([1000, 3000, 6000]), "digits": rng.choice([6, 9, 17])}


KINDS = [catalogue] * 6 + [single_precision, ten_digits, taming, end_states, rare_outcomes] * 2
KINDS += [one_path_at_a_time, tolerance, clipping, own_generator, one_dimension]


def through_a_file(solver, rows, digits, seed, vectorized, **question):
    """The solver on the equation that is written for Python, with its results rounded."""
    rng, noises = np.random.default_rng(seed), question["noises"] or 2
    with tempfile.NamedTemporaryFile(suffix=".py") as file:
        srk.audit_equation(file.name, **question | {"noises": noises, "order": 2})
        with open(file.name) as written:
            exec(written.read(), equation := {})
    h, path = equation["h"], np.array(list(sampled_path(rng, noises, rows).values()))
    path *= np.where(np.arange(len(path)) < 2 * noises, h**0.5, h)[:, None]
    areas = np.zeros((noises, noises, rows))
    areas[np.triu_indices(noises, 1)] = path[2 * noises :]
    given = {"dW": path[:noises], "dH": path[noises : 2 * noises], "dA": areas, "rng": rng}
    given["y0"] = np.repeat(equation["y0"][:, None], rows, axis=1)
    ends = solver(SimpleNamespace(**equation | given, noises=noises))
    table = np.vstack([ends, path] if question["strong"] else [ends]).T
    if digits < 17:
        unit = 10 ** (np.floor(np.log10(np.maximum(abs(table), 1e-30))) + 1 - digits)
        table = np.round(table / unit) * unit
    return srk.audit_end_states(table, **question | {"noises": noises})


def run(seed, most_noises=3):
    """The kind of solver, and "yes", "undecided" or "no" with the report."""
    rng, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    solver, table, options = kind(rng)
    if isinstance(table, str):
        table, options = known.proved(table), {"calculus": srk.load(table).calculus} | options
    table = known.within_reach(table)
    structure = rng.choice([name for name, (_, weak) in table.items() if weak])
    noises = 1 if structure == "scalar" or most_noises == 1 else rng.choice([None, 1, 2, 2, 3])
    strong, weak = table[structure]
    options = {"noises": noises, "vectorized": True, "seed": seed, "structure": structure} | options
    options |= {"order": min(weak, 2) if "rows" in options else weak, "strong": strong or None}
    result = (through_a_file if "rows" in options else srk.audit)(solver, **options)
    is_false = any(
        (found.weak_is_sharp and found.weak < table[name][1])
        or (found.strong_is_sharp and (found.strong or 0) < (table[name][0] or 0))
        for name, found in result.by_structure.items()
    )
    verdict = "no" if is_false else "yes" if result else "undecided" if result.undecided else "no"
    return kind.__name__, verdict, f"seed {seed}, {options}\n{result}"


def has_its_table(number):
    name = known.EXPLICIT[number]
    result = srk.audit(known.exported(name), vectorized=True, calculus=srk.load(name).calculus)
    return known.table_of(result) == known.within_reach(known.proved(name))


if __name__ == "__main__":
    tables = list(known.on_all_cores(has_its_table, len(known.EXPLICIT)))
    print(f"{sum(tables)} of {len(tables)} exported steppers get their proved tables", flush=True)
    counts = Counter()
    for kind, verdict, report in known.on_all_cores(run, int((sys.argv[1:] or [1050])[0])):
        counts[kind, verdict] += 1
        if verdict != "yes":
            print(f"{verdict.upper()}: {kind}, {report}\n", flush=True)
    for kind in dict.fromkeys(kind.__name__ for kind in KINDS):
        print(f"{kind:20}", *(f"{counts[kind, v]:5} {v}" for v in ("yes", "undecided", "no")))
    sys.exit(not all(tables) or any(verdict == "no" for _, verdict in counts))
