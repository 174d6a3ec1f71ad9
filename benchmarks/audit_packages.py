"""Audits every general-purpose SDE solver of Diffrax, sdeint and torchsde, and one of sdepack.

pip install diffrax sdeint sdepack torchsde
python benchmarks/audit_packages.py [PACKAGE ...]

Each line gives the orders that the package states and those that the audit finds, as strong/weak.
benchmarks/audit_shortfalls.py confirms each shortfall without the audit.
"""

import os
import sys
import time
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from itertools import product

import numpy as np
from audit_solvers import recipe

import srk_symbolic as srk


def of_diffrax():
    import diffrax as dfx
    import jax

    jax.config.update("jax_enable_x64", True)
    wrapped, general = recipe("diffrax"), {"general": 0.5}
    commutative = {"commutative": 1}
    stated = {
        **dict.fromkeys(["Euler", "EulerHeun", "Heun", "Midpoint", "Ralston"], general),
        **dict.fromkeys(["ItoMilstein", "StratonovichMilstein"], commutative),
        "ReversibleHeun": general,
        "SEA": {"additive": 1},
        **dict.fromkeys(["SRA1", "ShARK"], {"additive": 1.5}),  # noqa: RUF024
        **dict.fromkeys(["GeneralShARK", "SPaRK"], general | commutative | {"additive": 1.5}),
        "SlowRK": general | {"commutative": 1.5},
    }
    for name, claims in stated.items():
        structure = "additive" if list(claims) == ["additive"] else "general"
        solver = getattr(dfx, name)()
        calculus = "ito" if isinstance(solver, dfx.AbstractItoSolver) else "stratonovich"
        options = {"structure": structure, "vectorized": True, "calculus": calculus}
        yield name, wrapped(solver), options, claims

    def on_its_own_path(solver, steps):
        def step(sde, y0, key):
            path = dfx.VirtualBrownianTree(sde.t0, sde.t0 + sde.h, sde.h / 3, (sde.noises,), key)
            drift = dfx.ODETerm(lambda t, y, _: sde.drift(t, y))
            terms = dfx.MultiTerm(drift, dfx.ControlTerm(lambda t, y, _: sde.diffusion(t, y), path))
            end = dfx.diffeqsolve(terms, solver, path.t0, path.t1, sde.h / steps, y0, max_steps=4)
            return end.ys[0], path.evaluate(path.t0, path.t1)

        def run(sde):
            keys = jax.random.split(jax.random.key(sde.rng.integers(2**31)), sde.y0.shape[1])
            return jax.vmap(partial(step, sde), (1, 0), 1)(sde.y0, keys)[0]

        return run

    # These two split the step, or carry a state from one step to the next.
    options = {"vectorized": True, "noises": 2}
    yield "HalfSolver(Heun)", on_its_own_path(dfx.HalfSolver(dfx.Heun()), 1), options, {}
    yield "ReversibleHeun, 2 steps", on_its_own_path(dfx.ReversibleHeun(), 2), options, {}


def of_sdeint():
    import sdeint

    wrapped = recipe("sdeint")
    stated = {"itoEuler": 0.5, "stratHeun": 0.5, "itoSRI2": 1, "stratSRS2": 1, "stratKP2iS": 1}
    for name, order in stated.items():
        calculus = "ito" if name.startswith("ito") else "stratonovich"
        yield name, wrapped(getattr(sdeint, name)), {"calculus": calculus}, {"general": order}

    def with_its_own_path(method, steps=1, by_columns=False, **options):
        def solver(sde):
            columns = [
                partial(lambda k, y, t: sde.diffusion(t, y, k), k) for k in range(sde.noises)
            ]
            G = columns if by_columns else lambda y, t: sde.diffusion(t, y)
            times = np.linspace(sde.t0, sde.t0 + sde.h, steps + 1)
            chosen = {
                k: v * np.ones(len(sde.y0)) if np.isscalar(v) else v for k, v in options.items()
            }
            f = lambda y, t: sde.drift(t, y)  # noqa: E731
            return method(f, G, sde.y0, times, generator=sde.rng, **chosen)[-1]

        return solver

    for name, areas in [("itoSRI2", "I"), ("stratSRS2", "J")]:
        for kind, by_columns in [("kpw", False), ("wik", False), ("kpw", True)]:
            choice = {f"{areas}method": getattr(sdeint, areas + kind)}
            solver = with_its_own_path(getattr(sdeint, name), by_columns=by_columns, **choice)
            label = f"{name}, {areas}{kind}{', G by columns' if by_columns else ''}"
            yield label, solver, {"noises": 2}, {}
    # Its first step is an explicit one, so the two-step formula needs a second.
    for options in [{}, {"gam": 0.0}, {"al1": 1.0, "al2": 1.0}, {"Jmethod": sdeint.Jwik}]:
        label = ", ".join(["stratKP2iS, 2 steps", *options])
        yield label, with_its_own_path(sdeint.stratKP2iS, 2, **options), {"noises": 2}, {}


def of_torchsde():
    import torch
    import torchsde

    wrapped, kinds = recipe("torchsde"), ["additive", "scalar", "diagonal", "general"]
    methods = [("euler", "ito"), ("srk", "ito"), ("milstein", "ito"), ("milstein", "stratonovich")]
    others = ("euler_heun", "heun", "midpoint", "log_ode", "reversible_heun")
    methods += [(name, "stratonovich") for name in others]
    for (method, calculus), kind, grad_free in product(methods, kinds, [False, True]):
        if (grad_free and method != "milstein") or (
            kind == "general" and method in ("srk", "milstein")
        ):
            continue
        stated = {"srk": 1.5, "milstein": 1}.get(method) or 0.5 + 0.5 * (
            kind == "additive" or (kind != "general" and method not in ("euler", "reversible_heun"))
        )
        options = {"structure": kind, "vectorized": True, "calculus": calculus}
        # It differentiates each entry by its own variable, so the equation must be truly diagonal.
        options["one_dimensional"] = (method, kind, grad_free) == ("milstein", "diagonal", False)
        label = f"{method}, {calculus}, {kind}{', grad_free' if grad_free else ''}"
        yield label, wrapped(method, calculus, kind, grad_free=grad_free), options, {kind: stated}

    def on_its_own_path(method, areas, steps):
        def solver(sde):
            system = type("System", (), {"noise_type": "general", "sde_type": "stratonovich"})()
            system.f = lambda t, y: sde.drift(t, y.T).T
            system.g = lambda t, y: sde.diffusion(t, y.T).movedim(-1, 0)
            times, y0 = [sde.t0, sde.t0 + sde.h], torch.tensor(sde.y0.T)
            named = {"entropy": int(sde.rng.integers(2**31)), "levy_area_approximation": areas}
            path = torchsde.BrownianInterval(*times, (len(y0), sde.noises), y0.dtype, **named)
            return torchsde.sdeint(system, y0, times, path, method, dt=sde.h / steps * (1 + 1e-12))[
                -1
            ].T

        return solver

    options = {"vectorized": True, "noises": 2}
    for areas in ("davie", "foster"):
        yield f"log_ode, {areas}", on_its_own_path("log_ode", areas, 1), options, {}
    yield "reversible_heun, 2 steps", on_its_own_path("reversible_heun", "none", 2), options, {}


@contextmanager
def without_printing():
    """Its Fortran prints every step."""
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    yield
    os.dup2(kept, 1)
    os.close(kept)


def of_sdepack():
    os.environ["GFORTRAN_UNBUFFERED_PRECONNECTED"] = "y"
    import sdepack

    def solver(sde):
        f, g = (lambda x, t: sde.drift(t, x)), (lambda x, t: sde.diffusion(t, x))
        ends, seed = np.zeros(2), sde.rng.integers(1, 2**31 - 1)
        with without_printing():
            sdepack.rk4_tv_solve(f, g, ends, sde.t0, sde.t0 + sde.h, sde.y0[0], 1, 1.0, seed)
        return ends[1]

    yield "rk4_tv_solve", solver, {"one_dimensional": True, "structure": "scalar"}, {}


if __name__ == "__main__":
    for package in sys.argv[1:] or ["diffrax", "sdeint", "torchsde", "sdepack"]:
        print(f"\n{package} {version(package)}")
        for name, solver, options, stated in globals()[f"of_{package}"]():
            start, result = time.monotonic(), srk.audit(solver, **options)
            table = result.by_structure
            found = ", ".join(f"{row} {'/'.join(orders.cells())}" for row, orders in table.items())
            short = [f"{row} {order}" for row, order in stated.items() if table[row].strong < order]
            verdict = f"  SHORT OF {', '.join(short)}" if short else ""
            print(
                f"{name:44} {time.monotonic() - start:3.0f} s  {result.calculus}: {found}{verdict}",
                flush=True,
            )
