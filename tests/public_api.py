"""The public API as lines of text, which api.txt pins."""

import dataclasses
import inspect
from functools import cache

from audit_solvers import euler
from support import RI6

import srk_symbolic as srk

METHODS = {
    srk.Tableau: "entries replace subs symbolic to_dict with_entries",
    srk.MethodClass: "method",
    srk.Problem: "exact_mean",
    srk.Stepper: "__call__ draw",
}


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def members(result):
    fields = (
        [f.name for f in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
    )
    return sorted(name for name in {*dir(result), *fields} if not name.startswith("_"))


def results():
    study = srk.converge("EM", "sinh", [1, 2], exact=True)
    found, order = srk.classify("EM"), srk.order("EM")
    return [
        *(srk.verify(RI6), order, order.breaking[0], srk.error("EM"), srk.stability("EM")),
        *(
            srk.conditions(),
            srk.conditions()[1],
            srk.catalog(),
            srk.families(),
            srk.families()["order11"],
        ),
        *(
            found,
            found.families[0],
            srk.solve("EM"),
            srk.optimize("order11"),
            study,
            study.runs[0],
            study.fits[0],
        ),
        audit := srk.audit(euler, order=2, noises=1, vectorized=True),
        audit.counterexample,
        srk.classes(),
        srk.families(method_class="SRA", stages=2),
        srk.Discovery(RI6, 0, 0, 0, 0, True, 1, ()),  # what search returns, without the wait
    ]


@cache
def description():
    # Results are for reading, so their constructors are not pinned.
    made = (getattr(srk, name) for name in srk.__all__)
    called = [each for each in made if not inspect.isclass(each) or each in (*METHODS, srk.Method)]
    lines = [each.__name__ + signature(each) for each in called]
    lines.append(f"srk exports {' '.join(srk.__all__)}")
    for owner, names in METHODS.items():
        lines += [f"{owner.__name__}.{n}{signature(getattr(owner, n))}" for n in names.split()]
    for result in results():
        lines.append(f"{type(result).__name__} has {' '.join(members(result))}")
        lines.append(f"{type(result).__name__} writes {' '.join(result.to_dict())}")
    return lines
