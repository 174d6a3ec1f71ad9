"""Solvers whose true orders are known, for the audit's benchmarks and tests."""

import inspect
import multiprocessing
import os
from functools import cache
from pathlib import Path

import numpy as np

import srk_symbolic as srk
from conditions.exact.rounding import face_value
from srk_symbolic._catalog.facts import stored
from srk_symbolic._exporters import steppers
from srk_symbolic._exporters.document import Document

EXPLICIT = [name for name, facts in stored().items() if not facts["implicit"]]


def exported(scheme, noise_model="paired", **replaced):
    """The scheme's exported Python stepper as a solver. ``replaced`` gives arguments of ``sde``."""
    # srk.export writes the same code, but takes seconds to verify the scheme first.
    exec(steppers.to_python(Document(srk.load(scheme), "", None, noise_model)), code := {})
    takes = inspect.signature(code["step"]).parameters

    def solver(sde):
        names = ["drift", "diffusion", *(n for n in ("dW", "dH", "dA", "rng") if n in takes)]
        given = {n: replaced[n](sde) if n in replaced else getattr(sde, n) for n in names}
        return code["step"](t=sde.t0, y=sde.y0, h=sde.h, m=sde.noises, **given)

    return solver


@cache
def proved(name):
    """The strong and the weak order from `srk order`, for the rows of an audit's table."""
    rows = stored()[name]["by_structure"].items()
    return {structure: tuple(pair) for structure, pair in rows if structure != "constant"}


def within_reach(table):
    return {
        structure: (strong and min(strong, 1.5), min(weak, 3 if structure == "scalar" else 2))
        for structure, (strong, weak) in table.items()
    }


def table_of(result):
    return {name: (found.strong, found.weak) for name, found in result.by_structure.items()}


def in_single_precision(name):
    def rounded(function):
        return lambda t, y, *k: function(np.float32(t), y.astype(np.float32), *k)

    solver = exported(
        name, drift=lambda sde: rounded(sde.drift), diffusion=lambda sde: rounded(sde.diffusion)
    )
    return lambda sde: solver(sde).astype(np.float32)


def with_ten_digits(name):
    tableau = srk.load(name)
    entries = {
        entry: f"{float(face_value(value)):.10g}" for entry, value in tableau.entries().items()
    }
    return exported(tableau.with_entries(entries))


def noise(sde, y=None, t=None, increments=None):
    """The diffusion times the increments, for one path or many."""
    matrix = sde.diffusion(sde.t0 if t is None else t, sde.y0 if y is None else y)
    return (matrix * (sde.dW if increments is None else increments)).sum(axis=1)


def euler(sde):
    return sde.y0 + sde.drift(sde.t0, sde.y0) * sde.h + noise(sde)


def implicit_midpoint(tolerance, relative=False):
    """Stratonovich. The damped iteration never lands on the root, so its tolerance shows."""

    def solver(sde):
        y, t = sde.y0, sde.t0 + sde.h / 2
        for _ in range(200):
            middle = (sde.y0 + y) / 2
            change = sde.y0 + sde.drift(t, middle) * sde.h + noise(sde, middle, t) - y
            is_open = abs(change).max(axis=0) > tolerance * (abs(y).max(axis=0) if relative else 1)
            if not is_open.any():
                return y
            y = y + 0.9 * change * is_open
        raise RuntimeError("the iteration does not converge")

    return solver


def tamed(name, power=1):
    """With the drift a/(1 + h^power |a|), which leaves the weak order ``power`` at most."""

    def drift(sde):
        def function(t, y):
            value = sde.drift(t, y)
            return value / (1 + sde.h**power * np.linalg.norm(value, axis=0))

        return function

    return exported(name, drift=drift)


def clipped_euler(limit):
    return lambda sde: sde.y0 + np.clip(euler(sde) - sde.y0, -limit, limit)


def euler_with_rare_jumps(chance, share):
    """Weak order 1. So much of the variance comes from an outcome that is so rare."""
    usual, rare = np.sqrt((1 - share) / (1 - chance)), np.sqrt(share / chance)

    def solver(sde):
        shape = (sde.noises, *sde.y0.shape[1:])
        sizes = np.where(sde.rng.random(shape) < chance, rare, usual)
        increments = sizes * sde.rng.choice([-1, 1], shape) * np.sqrt(sde.h)
        return sde.y0 + sde.drift(sde.t0, sde.y0) * sde.h + noise(sde, increments=increments)

    return solver


def recipe(package):
    """The function that the manual's recipe for this package defines."""
    page = (Path(__file__).parent.parent / "docs" / "audit-recipes.md").read_text("utf-8")
    exec(
        page.split(f'title="{package}_recipe.py"\n')[1].split("```")[0],
        names := {"__name__": package},
    )
    return names[f"for_{package}"]


def on_all_cores(job, count):
    """The results of job(0), job(1), and so on."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool() as pool:
        yield from pool.imap(job, range(count))
