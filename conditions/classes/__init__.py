"""Which blocks make which step? The classes of methods, one file each."""

from conditions.bad_input import unknown
from conditions.blocks.definition import ClassDefinition
from conditions.classes.an import AN
from conditions.classes.class2008 import CLASS_2008
from conditions.classes.class2009 import CLASS_2009
from conditions.classes.general import SRI_GENERAL, SRS_GENERAL
from conditions.classes.random_tableaux import RANDOM
from conditions.classes.rs import RS
from conditions.classes.space_time import SPACE_TIME
from conditions.classes.sra import SRA
from conditions.classes.sri import SRI, SRI_SIGNED
from conditions.classes.w2ito import W2ITO

DEFAULT_CLASS = CLASS_2009
_WEAK = (CLASS_2009, CLASS_2008, W2ITO, RS, RANDOM)
_STRONG = (SRI, SRI_SIGNED, SRA, SRI_GENERAL, SRS_GENERAL, SPACE_TIME)
BUILT_IN = {definition.name: definition for definition in (*_WEAK, *_STRONG, AN)}


def class_for(given: object) -> ClassDefinition:
    """A class as it is, or the built-in one with this name in any letter case."""
    if isinstance(given, ClassDefinition):
        return given
    for name, definition in BUILT_IN.items():
        if name.lower() == str(given).strip().lower():
            return definition
    raise unknown("class", given, BUILT_IN)
