"""The public API is frozen: api.txt may gain lines, and a line may gain optional arguments."""

import ast
import dataclasses
import inspect
import re

from support import RI6, ROOT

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
    ]


def description():
    lines = [name + signature(getattr(srk, name)) for name in srk.__all__ if name != "InputError"]
    for owner, names in METHODS.items():
        lines += [f"{owner.__name__}.{n}{signature(getattr(owner, n))}" for n in names.split()]
    for result in results():
        lines.append(f"{type(result).__name__} has {' '.join(members(result))}")
        lines.append(f"{type(result).__name__} writes {' '.join(result.to_dict())}")
    return lines


def test_the_public_api_is_as_pinned():
    assert description() == (ROOT / "tests" / "api.txt").read_text("utf-8").splitlines()
    assert issubclass(srk.InputError, ValueError)
    assert dir(srk) == sorted([*srk.__all__, "__version__"])


def test_results_render_as_mathematics_in_jupyter():
    failing = srk.verify(RI6.replace(beta2=[]))
    shown = [
        RI6,
        srk.load("NON"),
        failing,
        srk.order("EM"),
        srk.families(),
        srk.conditions(order=1),
    ]
    for result in (
        *shown,
        srk.error("EM"),
        srk.stability("EM"),
        srk.classify("RI6"),
        srk.load_problem("sinh"),
    ):
        parts = result._repr_markdown_().replace("$$", "$").split("$")
        assert len(parts) > 2
        assert not any(re.search(r"\\[a-z]", text) for text in parts[::2])


def test_imports_run_one_way():
    for package, above in (
        ("conditions", {"families", "srk_symbolic"}),
        ("families", {"srk_symbolic"}),
    ):
        for path in (ROOT / package).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
            modules = [n.module for n in nodes if isinstance(n, ast.ImportFrom)]
            modules += [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
            assert not {module.split(".")[0] for module in modules} & above, path
