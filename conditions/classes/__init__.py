"""The classes of methods, one file each."""

from conditions.classes.class2008 import CLASS_2008
from conditions.classes.class2009 import CLASS_2009
from conditions.steps.method import Method
from conditions.tableaux.tableau import Tableau

TABLEAU_CLASSES = {method_class.name: method_class for method_class in (CLASS_2009, CLASS_2008)}


def as_method(scheme: Tableau | Method) -> Method:
    """A method as it is, and a tableau as a member of its class."""
    if isinstance(scheme, Method):
        return scheme
    return TABLEAU_CLASSES[scheme.method_class].bound(
        scheme.name, scheme.blocks(), order=scheme.order, constraints=scheme.constraints
    )
