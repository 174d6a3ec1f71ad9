"""Schemes to export as steppers, and what our own step makes of them."""

import numpy as np
from support import DRI1, nonlinear_problem, random_tableau

import srk_symbolic as srk

HOSTILE = 'x"""\'\n*/ =# %}\n} \\end{document} $(exit(3)) ^^M ??/ 名 coding: nope \\'
NAMED = srk.load("DRI1-A2").replace(name=HOSTILE, source=HOSTILE * 3)
SCHEMES = {
    "DRI1": (DRI1.replace(name=HOSTILE), "paired"),
    "dense": (random_tableau(4), "published"),
    **{name: (srk.load(name), "paired") for name in ("PL1WM", "NON", "W2Ito1", "EM")},
}
START, T, H = np.array([0.3, -0.7]), 0.4, 0.1


def cases(name):
    """(m, random variables by name, our step) for a few outcomes at m = 1, 2 and 3."""
    scheme, noise_model = SCHEMES[name]
    # An exported stepper takes the drift as it is, so ours must not convert it either.
    scheme = srk.Method(name, scheme.describe)
    ranks = {v.name: v.rank for v in {draw.variable for draw in scheme.step(noise_model).draws()}}
    for m in (1, 2, 3):
        stepper = srk.Stepper(scheme, nonlinear_problem(m), noise_model=noise_model)
        for draws in stepper.draw(12, np.random.default_rng(m)).T:
            w = {variable: np.ones((m,) * rank) for variable, rank in sorted(ranks.items())}
            for label, value in zip(stepper.variables, draws, strict=True):
                variable, *indices = label.split("_")
                w[variable][tuple(int(index) - 1 for index in indices)] = value
            yield m, w, stepper(T, START, H, draws)


def stepper_text(name, to, path=None):
    scheme, noise_model = SCHEMES[name]
    return srk.export(scheme, to, stepper=True, noise_model=noise_model, path=path)
