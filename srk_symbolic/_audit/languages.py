"""A test equation as source code, with functions that the exported steppers can call."""

import re
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from conditions.steps.step import TIME
from srk_symbolic._audit.questions import Tag
from srk_symbolic._audit.spelling import entries, number


@dataclass(frozen=True)
class EquationSource:
    """The input of each language's writer. ``stem`` is the file's name without its suffix."""

    tag: Tag
    advice: list[str]
    stem: str

    @property
    def size(self) -> int:
        return self.tag.system.size + 1

    def comment(self, mark: str, *more: str) -> str:
        return "\n".join(f"{mark} {line}".rstrip() for line in (*self.advice, "", *more))

    def constants(self, literal: Callable[[float], str] = repr) -> list[str]:
        """The start time, the step size, the variables' initial value and the tag, as literals."""
        setting = self.tag.setting
        values = (setting.t0, setting.h, setting.origin, self.tag.value)
        return [literal(float(number(value))) for value in values]

    def statements(self, element: str, first: int, end: str = "", **style: Any) -> list[list[str]]:
        """The assignments to ``out``, as one list for the drift and one for each noise.

        They are written in terms of the time s and the state x.
        """

        def factor(position: int) -> str:
            return "s" if position == TIME else "x" + element.format(position + first)

        return [
            [f"out{element.format(row + first)} = {text}{end}" for row, text in field.items()]
            for field in entries(self.tag.system, factor, power=None, **style)
        ]


def _indented(lines: Iterable[str], depth: int = 1) -> str:
    return textwrap.indent("\n".join(lines), "    " * depth)


def _branches(columns: list[list[str]], opening: str, later: str, first: int) -> str:
    lines = []
    for k, column in enumerate(columns):
        lines += [(later if k else opening).format(k + first), _indented(column)]
    return _indented(lines)


def to_c(source: EquationSource) -> str:
    t0, h, origin, tag = source.constants()
    drift, *columns = source.statements("[{}]", 0, ";")
    prologue = f"""    const double s = t - AUDIT_T0;
    double x[AUDIT_D];
    for (int i = 0; i < AUDIT_D; i++) x[i] = y[i] - {origin}, out[i] = 0;
    (void)s, (void)x, (void)data;"""
    return f"""{source.comment("//", "C99 or C++. Columns count from 0, and data is not used.")}

enum {{ AUDIT_D = {source.size}, AUDIT_M = {source.tag.noises} }};
static const double AUDIT_T0 = {t0}, AUDIT_H = {h};

void audit_start(double *y)
{{
    for (int i = 0; i < AUDIT_D; i++) y[i] = {origin};
    y[AUDIT_D - 1] = {tag};
}}

void audit_drift(double t, const double *y, double *out, void *data)
{{
{prologue}
{_indented(drift)}
}}

void audit_diffusion(double t, const double *y, int k, double *out, void *data)
{{
{prologue}
{_branches(columns, "if (k == {}) {{", "}} else if (k == {}) {{", 0)}
    }}
}}
"""


def to_fortran(source: EquationSource) -> str:
    def literal(value: float | Fraction) -> str:
        return repr(float(value)) + "_dp"

    def folded(lines: list[str]) -> list[str]:
        return [" &\n    ".join(textwrap.wrap(line, 110, break_on_hyphens=False)) for line in lines]

    t0, h, origin, tag = source.constants(literal)
    drift, *columns = map(folded, source.statements("({})", 1, literal=literal))
    prologue = f"""    real(dp), intent(in) :: t, y(audit_d)
    real(dp), intent(out) :: out(audit_d)
    real(dp) :: s, x(audit_d)
    s = t - audit_t0
    x = y - {origin}
    out = 0"""
    return f"""{source.comment("!", "Columns count from 1.")}

module srk_audit
implicit none
integer, parameter, private :: dp = kind(1.0d0)
integer, parameter :: audit_d = {source.size}, audit_m = {source.tag.noises}
real(dp), parameter :: audit_t0 = {t0}, audit_h = {h}

contains

subroutine audit_start(y)
    real(dp), intent(out) :: y(audit_d)
    y = {origin}
    y(audit_d) = {tag}
end subroutine

subroutine audit_drift(t, y, out)
{prologue}
{_indented(drift)}
end subroutine

subroutine audit_diffusion(t, y, k, out)
    integer, intent(in) :: k
{prologue}
{_branches(columns, "if (k == {}) then", "else if (k == {}) then", 1)}
    end if
end subroutine

end module
"""


def to_julia(source: EquationSource) -> str:
    t0, h, origin, tag = source.constants()
    drift, *columns = source.statements("[{}]", 1)
    prologue = f"    s, x = t - t0, y .- {origin}\n    out = zero(x)"
    return f"""{source.comment("#", "Columns count from 1. diffusion(t, y) is the d by m matrix.")}

module SRKAudit

const d, m = {source.size}, {source.tag.noises}
const t0, h = {t0}, {h}
const y0 = vcat(fill({origin}, d - 1), {tag})

function drift(t, y)
{prologue}
{_indented(drift)}
    return out
end

function diffusion(t, y, k)
{prologue}
{_branches(columns, "if k == {}", "elseif k == {}", 1)}
    end
    return out
end

diffusion(t, y) = reduce(hcat, [diffusion(t, y, k) for k in 1:m])

end
"""


def to_matlab(source: EquationSource) -> str:
    t0, h, origin, tag = source.constants()
    drift, *columns = source.statements("({}, :)", 1, ";", times=".*")
    # MATLAB finds a function by the name of its file.
    name = source.stem if re.fullmatch(r"[A-Za-z]\w{0,62}", source.stem, re.ASCII) else "srk_audit"
    prologue = f"    s = t - {t0};\n    x = y - {origin};\n    out = zeros(size(y));"
    usage = (
        f"Save this file as {name}.m. It returns a struct with d, m, t0, h, y0, drift(t, y) and",
        "diffusion(t, y, k), for column k from 1. y may have a column for each path.",
    )
    return f"""function sde = {name}()
{source.comment("%", *usage)}
    sde = struct('d', {source.size}, 'm', {source.tag.noises}, 't0', {t0}, 'h', {h});
    sde.y0 = [repmat({origin}, sde.d - 1, 1); {tag}];
    sde.drift = @drift;
    sde.diffusion = @diffusion;
end

function out = drift(t, y)
{prologue}
{_indented(drift)}
end

function out = diffusion(t, y, k)
{prologue}
{_branches(columns, "if k == {}", "elseif k == {}", 1)}
    end
end
"""


def to_python(source: EquationSource) -> str:
    t0, h, origin, tag = source.constants()
    drift, *columns = source.statements("[{}]", 0)
    prologue = f"    s, x = t - t0, np.asarray(y) - {origin}\n    out = np.zeros_like(x)"
    return f"""{source.comment("#", "Columns count from 0. y may have a last axis of paths.")}

import numpy as np

d, m = {source.size}, {source.tag.noises}
t0, h = {t0}, {h}
y0 = np.append(np.full(d - 1, {origin}), {tag})


def drift(t, y):
{prologue}
{_indented(drift)}
    return out


def diffusion(t, y, k=None):
    if k is None:
        return np.stack([diffusion(t, y, column) for column in range(m)], axis=1)
{prologue}
{_branches(columns, "if k == {}:", "elif k == {}:", 0)}
    return out
"""
