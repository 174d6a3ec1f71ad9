"""The equations that the benchmarks run."""

import srk_symbolic as srk


def scalar(drift, diffusion, calculus="ito"):
    return srk.Problem(
        drift=[drift], diffusion=[[diffusion]], initial=[1], functional="x^2", calculus=calculus
    )


def many_noises(m):
    """One variable with m different columns."""
    columns = [f"sqrt(x^2 + 1/{k + 1})/{m}" for k in range(1, m + 1)]
    return srk.Problem(drift=["x"], diffusion=[columns], initial=[1], functional="x^2")


def double_wells(d, coupling=0):
    """d variables on a ring, each with a noise of its own."""
    x = [f"x{i}" for i in range(d)]
    drift = [f"{own} - {own}^3" for own in x]
    if coupling:
        pulls = (f"{coupling}*({x[(i + 1) % d]} + {x[i - 1]} - 2*{x[i]})" for i in range(d))
        drift = [f"{well} + {pull}" for well, pull in zip(drift, pulls, strict=True)]
    diagonal = [f"0.3*{own}" for own in x]
    return srk.Problem(
        state=x, drift=drift, diagonal=diagonal, initial=[0.5] * d, functional="x0^2"
    )
