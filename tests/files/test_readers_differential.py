"""Generated programs are read as their language runs them, or refused."""

import pytest
import readers_differential as differential
from readers_programs import SUFFIXES
from support import tool

from srk_symbolic._readers.source.effects.memory import Memory

PROGRAMS = 32


@pytest.mark.parametrize("language", SUFFIXES)
def test_a_program_is_read_equal_or_refused_and_a_plain_one_is_read(tmp_path, language):
    found = list(differential.outcomes(language, PROGRAMS, 19, tmp_path, tool))
    assert [outcome for outcome in found if differential.is_fault(outcome)] == []
    assert sum(outcome.program.is_plain for outcome in found) == PROGRAMS // 4
    assert any(outcome.verdict == "refused" for outcome in found)


def test_a_reader_that_passes_over_what_it_does_not_understand_is_caught(tmp_path, monkeypatch):
    monkeypatch.setattr(Memory, "touch", lambda *_: None)
    found = differential.outcomes("Python", PROGRAMS, 19, tmp_path, tool)
    assert any(outcome.verdict == "misread" for outcome in found)
