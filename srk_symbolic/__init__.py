"""Verify, derive, export and simulate weak and strong stochastic Runge-Kutta methods.

>>> import srk_symbolic as srk
>>> srk.verify("DRI1").holds
True
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Method",
    "MethodClass",
    "Problem",
    "Stepper",
    "Tableau",
    "audit",
    "audit_end_states",
    "audit_equation",
    "catalog",
    "classes",
    "classify",
    "conditions",
    "converge",
    "derive",
    "error",
    "export",
    "extend",
    "families",
    "generate_conditions",
    "load",
    "load_problem",
    "optimize",
    "order",
    "rebuild",
    "reproduce",
    "search",
    "simulate",
    "solve",
    "stability",
    "verify",
]

if TYPE_CHECKING:
    from conditions.bad_input import InputError
    from conditions.steps.method import Method
    from conditions.tableaux.method_class import MethodClass
    from conditions.tableaux.tableau import Tableau
    from srk_symbolic._analysing import error, order, stability
    from srk_symbolic._audit.by_files import audit_end_states, audit_equation
    from srk_symbolic._audit.solvers import audit
    from srk_symbolic._conditions import conditions, generate_conditions
    from srk_symbolic._designing import classify, derive, extend, optimize, rebuild, solve
    from srk_symbolic._exporters import export
    from srk_symbolic._families import families
    from srk_symbolic._listings import catalog, classes
    from srk_symbolic._loading import load
    from srk_symbolic._searching import search
    from srk_symbolic._simulation.backends.stepper import Stepper
    from srk_symbolic._simulation.paper.reproduce import reproduce
    from srk_symbolic._simulation.problems.files import load_problem
    from srk_symbolic._simulation.problems.problem import Problem
    from srk_symbolic._simulation.studies.simulate import simulate
    from srk_symbolic._simulation.studies.study import converge
    from srk_symbolic._verifying import verify

# Each name is imported on first use, so that verifying does not wait for NumPy or Numba.
_HOMES = {
    "conditions.bad_input": "InputError",
    "conditions.steps.method": "Method",
    "conditions.tableaux.method_class": "MethodClass",
    "conditions.tableaux.tableau": "Tableau",
    "._analysing": "error order stability",
    "._audit.by_files": "audit_end_states audit_equation",
    "._audit.solvers": "audit",
    "._conditions": "conditions generate_conditions",
    "._designing": "classify derive extend optimize rebuild solve",
    "._exporters": "export",
    "._families": "families",
    "._listings": "catalog classes",
    "._loading": "load",
    "._searching": "search",
    "._simulation.problems.problem": "Problem",
    "._simulation.problems.files": "load_problem",
    "._simulation.paper.reproduce": "reproduce",
    "._simulation.backends.stepper": "Stepper",
    "._simulation.studies.simulate": "simulate",
    "._simulation.studies.study": "converge",
    "._verifying": "verify",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(module, __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _refuse_shadows() -> None:
    """A user's conditions.py or families.py would otherwise be run, and fail obscurely."""
    for name, ours in (("conditions", "bad_input.py"), ("families", "completion.py")):
        spec = find_spec(name)
        if not spec or not spec.origin:
            continue
        if not (spec.submodule_search_locations and Path(spec.origin).with_name(ours).is_file()):
            raise ImportError(
                f"{spec.origin} hides the package {name!r} that srk_symbolic needs; rename it"
            )


_refuse_shadows()
