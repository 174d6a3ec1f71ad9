"""Every public name documents its parameters, its result and its errors, and has an example."""

import dataclasses
import inspect
import re

import pytest

import srk_symbolic as srk

OURS = ("conditions", "families", "srk_symbolic")


def section(subject, title):
    """The lines under a heading such as "Args:", or None."""
    found = re.search(
        rf"^{title}:\n((?:(?:    .*)?\n)*)", (inspect.getdoc(subject) or "") + "\n", re.M
    )
    return found and found[1]


def undescribed(subject, names, *titles):
    text = "".join(section(subject, title) or "" for title in titles)
    described = set(re.findall(r"^    \*{0,2}(\w+)(?: \(.*\))?:\s+\S", text, re.M))
    return [name for name in names if name not in described and not name.startswith("_")]


def parameters(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


def gaps_of_function(function):
    gaps = [f"parameter {name}" for name in undescribed(function, parameters(function), "Args")]
    wanted = ["Returns", "Example", *(["Raises"] if parameters(function) else [])]
    return gaps + [f"section {title}" for title in wanted if not section(function, title)]


def gaps_of_class(kind):
    names = [] if issubclass(kind, Exception) else parameters(kind)
    if dataclasses.is_dataclass(kind):
        names += [field.name for field in dataclasses.fields(kind) if field.name not in names]
    gaps = [f"parameter {name}" for name in undescribed(kind, names, "Args", "Attributes")]
    for name, method in inspect.getmembers(kind, inspect.isroutine):
        is_public = name == "__call__" or not name.startswith("_")
        if is_public and (getattr(method, "__module__", None) or "").startswith(OURS):
            missing = undescribed(method, parameters(method), "Args")
            gaps += [f"parameter {parameter} of {name}" for parameter in missing]
    return gaps if re.search(r">>>|example", kind.__doc__ or "") else [*gaps, "an example"]


@pytest.mark.parametrize("name", srk.__all__)
def test_a_public_name_is_documented(name):
    subject = getattr(srk, name)
    assert (gaps_of_class if inspect.isclass(subject) else gaps_of_function)(subject) == []


def test_the_check_can_fail():
    def halve(number, *, times=1):
        """Halve a number so many times.

        Args:
            number: What to halve.

        Returns:
            The result.
        """

    class Halver:
        """Halves; see the example of halve."""

        def __init__(self, times):
            pass

    assert gaps_of_function(halve) == ["parameter times", "section Example", "section Raises"]
    assert gaps_of_class(Halver) == ["parameter times"]
