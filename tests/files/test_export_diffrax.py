"""The exported solver, run by Diffrax."""

import numpy as np
import pytest
from exported import START, H, T, cases, stepper_text
from support import module

import srk_symbolic as srk


@pytest.mark.xdist_group("jax")
@pytest.mark.parametrize("name", ["DRI1", "NON"])
def test_diffrax_runs_the_solver_and_it_matches_ours(name, monkeypatch):
    diffrax, jax = module("diffrax"), module("jax")
    jax.config.update("jax_enable_x64", True)
    jnp = jax.numpy
    exec(stepper_text(name, "diffrax"), code := {"__name__": __name__})
    for m, w, expected in list(cases(name))[3::12]:
        k = jnp.arange(1, m + 1)
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(
                lambda t, y, _: jnp.array([jnp.sin(y[1]) + t * y[0], y[0] * y[1] / 3 - jnp.cos(t)])
            ),
            diffrax.ControlTerm(
                lambda t, y, _, k=k: jnp.array(
                    [jnp.cos(y[0] + k * y[1] + t), t * y[1] + jnp.sin(k * y[0])]
                ),
                diffrax.UnsafeBrownianPath((m,), jax.random.key(0)),
            ),
        )
        monkeypatch.setitem(code, "draw", lambda _, w=w: w)
        solution = diffrax.diffeqsolve(
            terms, code["Solver"](), T, T + H, H, jnp.array(START), adjoint=diffrax.ForwardMode()
        )
        assert np.array(solution.ys[0]) == pytest.approx(expected, abs=1e-13)


@pytest.mark.xdist_group("jax")
@pytest.mark.parametrize(("noise_model", "mean"), [("paired", 1), ("published", 1.25)])
def test_the_diffrax_solver_draws_the_right_variables(noise_model, mean):
    diffrax, jax = module("diffrax"), module("jax")
    jnp = jax.numpy
    exec(srk.export("DRI1", "diffrax", noise_model=noise_model), code := {"__name__": __name__})

    def end(key):
        noise = diffrax.ControlTerm(
            lambda t, y, _: jnp.array([[0, 1, 1], [y[0], 0, 0]]),
            diffrax.UnsafeBrownianPath((3,), key),
        )
        terms = diffrax.MultiTerm(diffrax.ODETerm(lambda t, y, _: 0 * y), noise)
        return diffrax.diffeqsolve(
            terms, code["DRI1"](), 0, 1, 0.5, jnp.zeros(2), adjoint=diffrax.ForwardMode()
        ).ys[0, 1]

    squares = np.array(jax.jit(jax.vmap(end))(jax.random.split(jax.random.key(1), 100_000))) ** 2
    assert abs(squares.mean() - mean) < 4 * squares.std() / 100_000**0.5 < 0.05
