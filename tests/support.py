"""Tableaux and problems that several tests use, and a step written straight from the paper."""

import os
import random
import shutil
import subprocess
from fractions import Fraction
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import srk_symbolic as srk

ROOT = Path(__file__).parent.parent
DRI1, RI6 = srk.load("DRI1"), srk.load("RI6")
TABLEAUX = [name for name, scheme in srk.catalog().items() if isinstance(scheme, srk.Tableau)]
KUTTA = {"c1": 1, "c10": "(6 - sqrt(6))/10", "c11": "(3 + 2*sqrt(6))/5", "c12": 1, "c13": 2}
NO_A2 = dict.fromkeys(["c6", "c7", "c8", "c9"], 0)

THREE_NOISES = srk.Problem(
    state=["x", "y"],
    drift=[0, 0],
    diffusion=[[0, 1, 1], ["x", 0, 0]],
    initial=[0, 0],
    functional="y^2",
    expectation="t^2",
)
TIME_DEPENDENT = srk.Problem(
    drift=["t*x"],
    diffusion=[["t*x/2"]],
    initial=[1],
    functional="x^2",
    expectation="exp(t^2 + t^3/12)",
)


def unclaimed(tableau, entries=(), **blocks):
    return tableau.with_entries(dict(entries), order=None).replace(**blocks)


def rounded(tableau, pattern):
    """The tableau with every entry printed by a format such as '.7g'."""
    entries = {entry: format(float(value), pattern) for entry, value in tableau.entries().items()}
    return tableau.with_entries(entries)


def random_tableau(seed, stages=3, method_class="2009", **labels):
    sampler, general = random.Random(seed), srk.Tableau.symbolic(stages, method_class)
    entries = {
        e: Fraction(sampler.choice([-1, 1]) * sampler.randint(1, 60), 41)
        for e in general.free_entries()
    }
    return general.with_entries(entries, **labels)


def random_member(name, seed, sign=1):
    sampler = random.Random(seed)
    parameters = srk.families()[name].parameters
    numerators = sampler.sample([n for n in range(-20, 21) if n % 11], len(parameters))
    values = {p: Fraction(n, 11) for p, n in zip(parameters, numerators, strict=True)}
    if name == "order21":
        values |= {"c4": 0, "c7": 0, "c16": values["c13"] + values["c14"] - values["c15"]}
    return srk.derive(name, **(values | {"c1": sign}))


def nonlinear_problem(m):
    """Two dimensions, time in every coefficient, and noises that do not commute."""
    return srk.Problem(
        state=["u", "v"],
        drift=["sin(v) + t*u", "u*v/3 - cos(t)"],
        diffusion=[
            [f"cos(u + {k}*v + t)" for k in range(1, m + 1)],
            [f"t*v + sin({k}*u)" for k in range(1, m + 1)],
        ],
        initial=["3/10", "-7/10"],
        interval=["2/5", 1],
        functional="u*v^2",
    )


def drift(t, y):
    return np.array([np.sin(y[1]) + t * y[0], y[0] * y[1] / 3 - np.cos(t)])


def column(t, y, k):
    """Column k, from 0, of the diffusion of ``nonlinear_problem``."""
    return np.array([np.cos(y[0] + (k + 1) * y[1] + t), t * y[1] + np.sin((k + 1) * y[0])])


def paper_step(tableau, t, y, h, I, z, noise_model):
    """Equation (3) of the paper, loop for loop, with none of the package's machinery."""
    c = {name: np.array(getattr(tableau, name), dtype=float) for name in tableau.blocks()}
    stages, noises, root = range(tableau.stages), range(len(I)), np.sqrt(h)
    I = root * np.asarray(I)

    def double(k, l):
        if k == l:
            return (I[k] ** 2 - h) / 2
        sign = z[k] * z[l] if noise_model == "paired" else z[min(k, l)]
        return (I[k] * I[l] + (h if l < k else -h) * sign) / 2

    a, b = [], []
    for i in stages:
        H0 = y + sum(c["A0"][i, j] * a[j] * h for j in range(i))
        H0 = H0 + sum(c["B0"][i, j] * b[j][l] * I[l] for j in range(i) for l in noises)
        H = [
            y + sum(c["A1"][i, j] * a[j] * h + c["B1"][i, j] * b[j][k] * root for j in range(i))
            for k in noises
        ]
        a.append(drift(t + c["A0"][i].sum() * h, H0))
        b.append([column(t + c["A1"][i].sum() * h, H[k], k) for k in noises])
    Y = y + sum(c["alpha"][i, 0] * a[i] * h for i in stages)
    for i in stages:
        for k in noises:
            hat = y + sum(c["A2"][i, j] * a[j] * h for j in stages)
            for l in (l for l in noises if l != k):
                hat = hat + sum(c["B2"][i, j] * b[j][l] * double(k, l) / root for j in stages)
            b_hat = column(t + c["A2"][i].sum() * h, hat, k)
            Y = Y + b[i][k] * (c["beta1"][i, 0] * I[k] + c["beta2"][i, 0] * double(k, k) / root)
            Y = Y + b_hat * (c["beta3"][i, 0] * I[k] + c["beta4"][i, 0] * root)
    return Y


def _missing(what):
    if os.environ.get("SRK_REQUIRE_TOOLS"):
        pytest.fail(f"{what} is not installed, and SRK_REQUIRE_TOOLS forbids skipping")
    pytest.skip(f"{what} is not installed")


def module(name):
    """An optional package; the test is skipped without it."""
    try:
        return import_module(name)
    except ImportError:
        _missing(name)


def tool(directory, name, *arguments):
    """The output of an outside program; the test is skipped without it."""
    if not (shutil.which(name) or Path(directory, name).exists()):
        _missing(name)
    done = subprocess.run(
        [name, *map(str, arguments)],
        cwd=directory,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=120,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout
