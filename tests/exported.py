"""Schemes to export as steppers, and what our own step makes of them."""

from fractions import Fraction
from functools import cache
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from support import DRI1, nonlinear_problem, random_tableau

import srk_symbolic as srk
from conditions.exact.rounding import face_value
from conditions.steps.tables import Column
from srk_symbolic import _exporters

HOSTILE = 'x"""\'\n*/ =# %}\n} \\end{document} $(exit(3)) ^^M ??/ 名 coding: nope \\'
NAMED = srk.load("DRI1-A2").replace(name=HOSTILE, source=HOSTILE * 3)
CHANCES = ["1/8", 0, "1/2", "3/8"]


def every_law(step):
    """Tables for each noise and for the step, random times, and normal variables of its own."""
    rows = step.table("R", [[2, "1/3"], [9, 9], ["-1/2", 1], [0, "-0.25"]], CHANCES)
    wide = [[f"{n}/7" for n in range(first, first + 9)] for first in (2, 5)]  # Its lines wrap.
    share = step.table("Q", wide, ["1/3", "2/3"], per="step")[-1] - 1
    k, a, b = step.k, step.drift(), step.diffusion()
    later = step.diffusion(a * rows[k][1] + b * step.gaussian("G")[k] + step.clock() * share)
    late = step.drift(a * rows[step.first][1] + step.total(b * rows[k][0]))
    return late + step.total(later * step.integral(k) + b * step.gaussian("g", per="step"))


SCHEMES = {
    "DRI1": (DRI1.replace(name=HOSTILE), "paired"),
    "dense": (random_tableau(4), "published"),
    **{name: (srk.load(name), "paired") for name in ("PL1WM", "NON", "W2Ito1", "EM")},
    **{name: (srk.load(name), "paired") for name in ("FourPoint22", "SRA1", "ShARK")},
    "signed": (srk.load("SRIW1", method_class="SRI-signed"), "paired"),
    "AN": (random_tableau(2, 2, "AN"), "paired"),
    "SRS2": (srk.load("SRS2"), "no-areas"),
    "own": (srk.Method("own", every_law), "paired"),
}
START, T, H = np.array([0.3, -0.7]), 0.4, 0.1


class Case(NamedTuple):
    """The unscaled Brownian path and the drawn variables, in the order of the exported step."""

    m: int
    path: dict
    w: dict
    expected: np.ndarray


@cache
def cases(name):
    """A few outcomes at m = 1, 2 and 3."""
    scheme, noise_model = SCHEMES[name]
    # An exported stepper takes the drift as it is, so ours must not convert it either.
    scheme = srk.Method(name, scheme.describe)
    variables = {draw.variable.name: draw.variable for draw in scheme.step(noise_model).draws()}
    found = []
    for m in (1, 2, 3):
        stepper = srk.Stepper(scheme, nonlinear_problem(m), noise_model=noise_model)
        for draws in stepper.draw(12, np.random.default_rng(m)).T:
            w = {key: np.ones((m,) * v.rank) for key, v in sorted(variables.items())}
            for label, value in zip(stepper.variables, draws, strict=True):
                variable, *indices = label.split("_")
                w[variable][tuple(int(index) - 1 for index in indices)] = value
            path = {f"d{key}": w.pop(key) * H**0.5 for key in "WH" if key in w}
            found.append(Case(m, path, with_row_numbers(w, variables), stepper(T, START, H, draws)))
    return found


def with_row_numbers(w, variables):
    """In place of the columns of each table, the number of the row that they come from."""
    misses = {}
    for key in [key for key in w if isinstance(variables[key].law, Column)]:
        law = variables[key].law
        miss = abs(w.pop(key)[..., None] - [float(face_value(x)) for x in law.values])
        misses[law.table.name] = misses.get(law.table.name, 0) + miss
    return w | {f"{name}_row": miss.argmin(axis=-1) for name, miss in misses.items()}


_diagnosed_once = cache(_exporters.diagnosed)


def stepper_text(name, to, path=None):
    """Verifying takes most of an export's time, and is the same for every language."""
    scheme, noise_model = SCHEMES[name]
    with patch.object(_exporters, "diagnosed", _diagnosed_once):
        return srk.export(scheme, to, stepper=True, noise_model=noise_model, path=path)


AREAS = np.array([[9, 0.02, -0.03], [9, 9, 0.05], [9, 9, 9]])  # Only k < l may be read.
INCREMENTS = np.array([0.2, -0.4, 0.1])


def milstein(columns):
    """For dX = Σ B_k X dW_k from START. There SRI1 is this step."""
    result = START.copy()
    for k, outer in enumerate(columns):
        result = result + outer @ START * INCREMENTS[k]
        for l, inner in enumerate(columns):
            area = AREAS[l, k] if l < k else -AREAS[k, l] if k < l else -H / 2
            result = result + outer @ inner @ START * (INCREMENTS[k] * INCREMENTS[l] / 2 + area)
    return result


# Column k, from 1, is (k·v, u + k²·v).
WITH_AREAS = milstein([np.array([[0, k], [1, k * k]]) for k in (1, 2, 3)])


def has_the_laws(R_row, Q_row, G):
    """Whether samples of the variables of ``every_law`` are within four standard errors."""
    events = [R_row == row for row in range(4)] + [Q_row == 0, G < 0, G < -1, G > 2]
    chances = np.array([*(float(Fraction(p)) for p in CHANCES), 1 / 3, 0.5, 0.158655, 0.02275])
    errors = np.sqrt(chances * (1 - chances) / len(G))
    return (abs(np.mean(events, axis=1) - chances) <= 4 * errors).all()
