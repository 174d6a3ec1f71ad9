"""The examples in the README and the manual, run in the order in which they stand.

A ``console`` block holds commands and what they print, a ``pycon`` block a Python dialogue, and a
``python`` block a script. A block whose fence names a file is saved under that name.
"""

import doctest
import re
import shlex

import pytest
from support import ROOT

from srk_symbolic._cli import app

OF_THE_SITE = ("index.md", "reference.md")
MANUAL = [page for page in sorted((ROOT / "docs").glob("*.md")) if page.name not in OF_THE_SITE]
PAGES = [ROOT / "README.md", *MANUAL]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, cli, file):
    text, names = page.read_text("utf-8"), {}
    for language, title, body in BLOCK.findall(text):
        if title:
            file(title, body)
        elif language == "python":
            exec(body, names)
        elif language == "pycon":
            examples, report = (
                doctest.DocTestParser().get_doctest(body, names, page.name, None, 0),
                [],
            )
            doctest.DocTestRunner(optionflags=LOOSELY).run(
                examples, out=report.append, clear_globs=False
            )
            assert not report, report[0]
            names |= examples.globs
        elif language == "console":
            for example in body.replace("\\\n", "").split("$ srk ")[1:]:
                line, _, expected = example.partition("\n")
                done = cli(*shlex.split(line))
                assert done.status != 2 or expected.startswith("srk: error"), done.err
                printed = done.err + done.out
                assert not expected.strip() or doctest.OutputChecker().check_output(
                    expected, printed, LOOSELY
                ), printed
    for target in re.findall(r"\]\((?!https?:)([\w./-]+)(?:#[\w-]+)?\)", text):
        assert (page.parent / target).exists()


def test_the_manual_names_every_command_and_option(cli):
    manual = "".join(page.read_text("utf-8") for page in MANUAL)
    for command in app.registered_commands:
        name = command.callback.__name__
        assert f"## {name}" in manual or f", {name}" in manual
        for option in set(re.findall(r"--[a-z-]+", cli(name, "--help").out)) - {"--output"}:
            assert option in manual
