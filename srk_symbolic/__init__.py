"""Verify, derive, export and simulate weak and strong stochastic Runge-Kutta methods.

>>> import srk_symbolic as srk
>>> srk.verify("DRI1").holds
True
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

__all__ = [
    "Audit",
    "Catalog",
    "Classes",
    "Classification",
    "Completions",
    "ConditionList",
    "Convergence",
    "Counterexample",
    "Discovery",
    "EmbeddedOrders",
    "Ensemble",
    "Equation",
    "ErrorNorm",
    "Extrapolation",
    "Families",
    "Family",
    "Fit",
    "InputError",
    "Limit",
    "Membership",
    "Method",
    "MethodClass",
    "Optimum",
    "Orders",
    "Problem",
    "Rank",
    "Rebuild",
    "Reference",
    "Reproduction",
    "Run",
    "SolvedFamilies",
    "Stability",
    "StepBuilder",
    "Stepper",
    "Tableau",
    "TreeTerm",
    "TrueOrder",
    "Verdict",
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
    "sample_ensemble",
    "search",
    "simulate",
    "solve",
    "stability",
    "verify",
]

if TYPE_CHECKING:
    from conditions.bad_input import InputError
    from conditions.equation import Equation
    from conditions.error_norm import ErrorNorm
    from conditions.order import Orders, TrueOrder
    from conditions.series.tree_terms import TreeTerm
    from conditions.steps.builder import StepBuilder
    from conditions.steps.method import Method
    from conditions.tableaux.embedded import EmbeddedOrders
    from conditions.tableaux.method_class import MethodClass
    from conditions.tableaux.tableau import Tableau
    from conditions.verdict import Verdict
    from families.completion import Completions
    from families.discovery import Discovery
    from families.paper.membership import Classification, Membership
    from families.paper.rebuild import Rebuild
    from families.search.optimum import Optimum
    from families.solver.family import Family
    from srk_symbolic._analysing import Stability, error, order, stability
    from srk_symbolic._audit.by_files import audit_end_states, audit_equation
    from srk_symbolic._audit.counterexample import Counterexample
    from srk_symbolic._audit.findings import Audit
    from srk_symbolic._audit.solvers import audit
    from srk_symbolic._conditions import ConditionList, conditions, generate_conditions
    from srk_symbolic._designing import classify, derive, extend, rebuild, solve
    from srk_symbolic._exporters import export
    from srk_symbolic._families import Families, SolvedFamilies, families
    from srk_symbolic._listings import Catalog, Classes, catalog, classes
    from srk_symbolic._loading import load
    from srk_symbolic._optimising import optimize
    from srk_symbolic._searching import search
    from srk_symbolic._simulation.backends.stepper import Stepper
    from srk_symbolic._simulation.paper.reproduce import reproduce
    from srk_symbolic._simulation.paper.reproduction import Reproduction
    from srk_symbolic._simulation.problems.files import load_problem
    from srk_symbolic._simulation.problems.problem import Problem
    from srk_symbolic._simulation.studies.contenders import Extrapolation
    from srk_symbolic._simulation.studies.ensemble import Ensemble, sample_ensemble
    from srk_symbolic._simulation.studies.ranking import Limit, Rank
    from srk_symbolic._simulation.studies.report import Convergence, Reference
    from srk_symbolic._simulation.studies.simulate import simulate
    from srk_symbolic._simulation.studies.statistics import Fit, Run
    from srk_symbolic._simulation.studies.study import converge
    from srk_symbolic._verifying import verify

# Each name is imported on first use, so that verifying does not wait for NumPy or Numba.
_HOMES = {
    "conditions.bad_input": "InputError",
    "conditions.equation": "Equation",
    "conditions.error_norm": "ErrorNorm",
    "conditions.order": "Orders TrueOrder",
    "conditions.tableaux.embedded": "EmbeddedOrders",
    "conditions.series.tree_terms": "TreeTerm",
    "conditions.steps.builder": "StepBuilder",
    "conditions.steps.method": "Method",
    "conditions.tableaux.method_class": "MethodClass",
    "conditions.tableaux.tableau": "Tableau",
    "conditions.verdict": "Verdict",
    "families.completion": "Completions",
    "families.discovery": "Discovery",
    "families.paper.membership": "Classification Membership",
    "families.paper.rebuild": "Rebuild",
    "families.search.optimum": "Optimum",
    "families.solver.family": "Family",
    "._analysing": "Stability error order stability",
    "._audit.by_files": "audit_end_states audit_equation",
    "._audit.counterexample": "Counterexample",
    "._audit.findings": "Audit",
    "._audit.solvers": "audit",
    "._conditions": "ConditionList conditions generate_conditions",
    "._designing": "classify derive extend rebuild solve",
    "._exporters": "export",
    "._families": "Families SolvedFamilies families",
    "._listings": "Catalog Classes catalog classes",
    "._loading": "load",
    "._optimising": "optimize",
    "._searching": "search",
    "._simulation.backends.stepper": "Stepper",
    "._simulation.paper.reproduce": "reproduce",
    "._simulation.paper.reproduction": "Reproduction",
    "._simulation.problems.files": "load_problem",
    "._simulation.problems.problem": "Problem",
    "._simulation.studies.contenders": "Extrapolation",
    "._simulation.studies.ensemble": "Ensemble sample_ensemble",
    "._simulation.studies.ranking": "Limit Rank",
    "._simulation.studies.report": "Convergence Reference",
    "._simulation.studies.simulate": "simulate",
    "._simulation.studies.statistics": "Fit Run",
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
    """Raise if a user's conditions.py or families.py hides our package of the same name.

    The user's file would otherwise be run in its place, and fail obscurely.
    """
    for name, ours in (("conditions", "bad_input.py"), ("families", "completion.py")):
        spec = find_spec(name)
        if not spec or not spec.origin:
            continue
        if not (spec.submodule_search_locations and Path(spec.origin).with_name(ours).is_file()):
            raise ImportError(
                f"{spec.origin} hides the package {name!r} that srk_symbolic needs; rename it"
            )


_refuse_shadows()
