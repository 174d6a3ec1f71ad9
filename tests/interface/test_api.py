"""The public API is frozen: api.txt may gain lines, and a line may gain optional arguments."""

import re

from public_api import description
from support import RI6, ROOT

import srk_symbolic as srk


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
