"""The names that a variable or a function cannot have in the languages that we write."""

import keyword
from collections.abc import Collection, Iterable

from conditions.bad_input import InputError


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: Refused in every language: the exported code uses them, or several languages reserve them.
SHARED = frozenset(keyword.kwlist) | _words(
    "np sp T T2 wp big sqrt quantile end function int double float long short const "
    "do case let real"
)
C = _words(
    "auto bool char default enum extern false goto inline register restrict signed sizeof static "
    "struct switch true typedef union unsigned void volatile SRK_REAL"
)
JULIA = _words(
    "baremodule begin catch elseif export false fill local macro module quote struct true using"
)
#: Those of Octave too, as its ``iskeyword`` lists them.
MATLAB = _words(
    "break case catch classdef continue do else elseif end end_try_catch end_unwind_protect "
    "endarguments endclassdef endenumeration endevents endfor endfunction endif endmethods "
    "endparfor endproperties endspmd endswitch endwhile for function global if otherwise parfor "
    "persistent return spmd switch try until unwind_protect unwind_protect_cleanup while"
)


def check_block_names(names: Iterable[str], reserved: Collection[str]) -> None:
    for name in names:
        if name in reserved or not (name.isascii() and name[0].isalpha() and len(name) < 32):
            raise InputError(
                f"the block {name} cannot be a variable in code; "
                "rename it in its class, or export to json, toml, csv or latex"
            )
