"""The exported solver, run by Diffrax."""

from functools import cache

import numpy as np
import pytest
from exported import START, H, T, cases, has_the_laws, stepper_text
from scipy.special import ndtri
from support import module, nonlinear_problem

import srk_symbolic as srk

jax_test = pytest.mark.xdist_group("jax")


@jax_test
@pytest.mark.parametrize("name", ["DRI1", "NON", "FourPoint22"])
def test_diffrax_runs_the_solver_and_it_matches_ours(name, monkeypatch):
    diffrax, jax = module("diffrax"), module("jax")
    jax.config.update("jax_enable_x64", True)
    jnp = jax.numpy
    exec(stepper_text(name, "diffrax"), code := {"__name__": __name__})
    for m, _, w, expected in cases(name)[3::12]:
        terms = nonlinear_terms(diffrax, jnp, brownian(diffrax, (m,)))
        monkeypatch.setitem(code, "draw", lambda _, w=w: w)
        found = one_step(code["Solver"](), terms, jnp.array(START))
        assert np.array(found) == pytest.approx(expected, abs=1e-13)


@jax_test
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

    squares = np.array(jax.jit(jax.vmap(end))(jax.random.split(jax.random.key(1), 25_000))) ** 2
    assert abs(squares.mean() - mean) < 4 * squares.std() / 25_000**0.5 < 0.1


@pytest.fixture
def dx():
    """Diffrax in doubles."""
    module("jax").config.update("jax_enable_x64", True)
    return module("diffrax")


@pytest.fixture(autouse=True, scope="module")
def _quick_compilation():
    """Compiling takes far longer than running."""
    config = module("jax").config
    config.update("jax_disable_most_optimizations", True)
    yield
    config.update("jax_disable_most_optimizations", False)


@pytest.fixture
def jnp(dx):
    return module("jax").numpy


@cache
def solver(name="DRI1"):
    exec(srk.export(name, "diffrax"), code := {"__name__": __name__})
    return code["Solver"]()


def brownian(dx, shape=(), seed=0, **options):
    return dx.UnsafeBrownianPath(shape, module("jax").random.key(seed), **options)


def solve(dx, terms, y0=1.0, span=(0.0, 1.0, 0.25), method=None, **options):
    options = {"adjoint": dx.ForwardMode(), **options}
    return dx.diffeqsolve(terms, method or solver(), *span, y0, **options).ys


def sample(path, paths=40_000):
    """The results of a function of a key."""
    jax = module("jax")
    return np.array(jax.jit(jax.vmap(path))(jax.random.split(jax.random.key(2), paths)))


def is_near(values, mean):
    return abs(values.mean() - mean) < 4 * values.std() / len(values) ** 0.5 < 0.03 * abs(mean)


def exact_mean(name, steps, **problem):
    return srk.converge(name, srk.Problem(**problem), [steps], exact=True).runs[0].mean


@jax_test
def test_backward_in_time_the_drift_changes_sign(dx):
    def end(key):
        noise = dx.ControlTerm(lambda t, y, _: t * y / 2, dx.UnsafeBrownianPath((), key))
        terms = dx.MultiTerm(dx.ODETerm(lambda t, y, _: t * y), noise)
        return solve(dx, terms, span=(1.0, 0.0, -0.25))[0]

    mirrored = {"drift": ["(t - 1)*x"], "diffusion": [["(1 - t)*x/2"]], "initial": [1]}
    assert is_near(sample(end) ** 2, exact_mean("DRI1", 4, **mirrored, functional="x^2"))


@jax_test
def test_terms_may_come_in_any_number_order_and_nesting(dx):
    def end(key):
        one, other = (dx.UnsafeBrownianPath((), k) for k in module("jax").random.split(key))
        inner = dx.MultiTerm(dx.ODETerm(lambda t, y, _: -y), dx.ControlTerm(lambda *_: 0.5, other))
        noise = dx.ControlTerm(lambda t, y, _: y / 2, one)
        return solve(dx, dx.MultiTerm(noise, inner, dx.ODETerm(lambda t, y, _: t)))[0]

    problem = {"drift": ["t - x"], "diffusion": [["x/2", "1/2"]], "initial": [1]}
    assert is_near(sample(end) ** 2, exact_mean("DRI1", 4, **problem, functional="x^2"))


@jax_test
def test_a_second_drift_is_not_taken_for_noise(dx):
    terms = dx.MultiTerm(dx.ODETerm(lambda t, y, _: y), dx.ODETerm(lambda t, y, _: -2 * y))
    assert solve(dx, terms)[0] == pytest.approx((1 - 1 / 4 + 1 / 32 - 1 / 384) ** 4, rel=1e-14)


@jax_test
def test_other_forms_of_one_equation_take_the_same_step(dx, jnp):
    lineax, jax, start = module("lineax"), module("jax"), jnp.array([1.0, 2.0])
    path = brownian(dx, (2,), seed=3)

    def end(diffusion, y0=start):
        drift = dx.ODETerm(lambda t, y, _: jax.tree.map(jnp.cos, y))
        terms = dx.MultiTerm(drift, dx.ControlTerm(diffusion, path))
        return np.ravel(jax.tree.leaves(solver().step(terms, 0.0, 0.5, y0, None, None, False)[0]))

    def by_parts(t, y, _):
        rows = {"a": jnp.array([y["a"] / 2, 0]), "b": jnp.array([0, y["b"] / 2])}
        return lineax.PyTreeLinearOperator(rows, jax.eval_shape(lambda: y))

    expected = pytest.approx(end(lambda t, y, _: jnp.diag(y / 2)), rel=1e-13)
    assert end(lambda t, y, _: lineax.DiagonalLinearOperator(y / 2)) == expected
    assert end(by_parts, {"a": start[0], "b": start[1]}) == expected
    assert end(lambda t, y, _: jnp.diag(y / 3)) != expected


@jax_test
def test_a_complex_single_precision_state_on_a_path_with_levy_areas(dx, jnp):
    """NON reads dZ = iZ∘dW as Stratonovich, so the mean is e^(-1/2); for Itô it would be 1."""

    def end(key):
        path = dx.UnsafeBrownianPath((), key, levy_area=dx.SpaceTimeLevyArea)
        noise = dx.ControlTerm(lambda t, y, _: jnp.conj(1j * y), path)  # Diffrax conjugates it.
        span = jnp.float32([0, 1, 1 / 8])
        return solve(dx, noise, jnp.complex64(1), span, solver("NON"))[0]

    with pytest.warns(UserWarning, match="Complex"):
        ends = sample(end)
    assert ends.dtype == np.complex64
    assert is_near(ends.real, np.exp(-0.5))
    assert isinstance(solver("NON"), dx.AbstractStratonovichSolver)
    assert isinstance(solver("DRI1"), dx.AbstractItoSolver)


@jax_test
def test_saving_between_steps_costs_an_order(dx):
    """Half a step on, the variance of dX = dW lacks h/4. At the steps it is exact."""

    def saved(key):
        noise = dx.ControlTerm(lambda *_: 1.0, dx.UnsafeBrownianPath((), key))
        return solve(dx, noise, 0.0, saveat=dx.SaveAt(ts=[0.375, 0.5]))

    between, at_a_step = sample(saved, 100_000).T ** 2
    assert is_near(between, 0.375 - 0.25 / 4)
    assert not is_near(between, 0.375)
    assert is_near(at_a_step, 0.5)


def scaled_term(dx):
    class Scaled(dx.ControlTerm):
        def contr(self, t0, t1, **options):
            return 2 * self.control.evaluate(t0, t1)

    return Scaled(linear, brownian(dx))


def linear(t, y, _):
    return y


def tree(dx, tol):
    return dx.ControlTerm(linear, dx.VirtualBrownianTree(0, 1, tol, (), brownian(dx).key))


def of_type(dx, dtype):
    return dx.ControlTerm(linear, brownian(dx, module("jax").ShapeDtypeStruct((), dtype)))


REFUSED = {
    "not a Brownian path": lambda dx: dx.ControlTerm(linear, lambda t0, t1: t1 - t0),
    "is not a Brownian": lambda dx: dx.ControlTerm(
        linear, dx.LinearInterpolation(*module("jax").numpy.array([[0.0, 1], [0, 2]]))
    ),
    "with one key": lambda dx: dx.MultiTerm(*[dx.ControlTerm(linear, brownian(dx))] * 2),
    "plain increment": scaled_term,
    "set its tol": lambda dx: tree(dx, 0.5),
    "must be float32": lambda dx: of_type(dx, np.float16),
    "may be complex": lambda dx: of_type(dx, np.complex128),
}


@jax_test
@pytest.mark.parametrize("message", REFUSED)
def test_terms_that_it_would_get_wrong_are_refused(message, dx):
    with pytest.raises((ValueError, RuntimeError), match=message):
        solve(dx, REFUSED[message](dx))


@jax_test
def test_adaptive_steps_and_backsolving_are_refused(dx):
    controller = dx.PIDController(1e-2, 1e-2, error_order=2)
    with pytest.raises(RuntimeError, match="error estimates"):
        solve(dx, tree(dx, 1e-3), stepsize_controller=controller)
    with pytest.raises(ValueError, match="cannot adapt"):
        solve(dx, tree(dx, 1e-3), method=dx.HalfSolver(solver()), stepsize_controller=controller)

    def end(y0):
        return solve(dx, tree(dx, 0.25), y0, method=solver("NON"), adjoint=dx.BacksolveAdjoint())[0]

    with pytest.raises(ValueError, match="cannot retrace"):
        module("jax").eval_shape(module("jax").grad(end), 1.0)


@jax_test
def test_derivatives_pass_through_uneven_steps_with_one_that_is_short(dx, jnp):
    steps = dx.StepTo(jnp.array([0, 0.3, 0.31, 0.7, 1]))

    def end(y0):
        options = {"stepsize_controller": steps, "max_steps": 4}
        return solve(dx, tree(dx, 0.25), y0, (0, 1, None), **options)[0]

    value, slope = map(float, module("jax").jvp(end, (2.0,), (1.0,)))
    assert slope == pytest.approx(value / 2, rel=1e-13)  # The equation is linear.
    assert value != 2


@pytest.mark.parametrize("name", ["ClassVar", "ValueError", "Solver", "None"])
def test_the_class_takes_no_name_that_the_file_needs(name):
    assert f"class SRK_{name}(" in srk.export(srk.load("EM").replace(name=name), "diffrax")


def one_step(method, terms, y0, span=(T, T + H)):
    """Without diffeqsolve, which takes far longer to compile."""
    return module("jax").jit(lambda: method.step(terms, *span, y0, None, None, False)[0])()


def nonlinear_terms(dx, jnp, path):
    k = jnp.arange(1, path.shape.shape[0] + 1)
    return dx.MultiTerm(
        dx.ODETerm(
            lambda t, y, _: jnp.array([jnp.sin(y[1]) + t * y[0], y[0] * y[1] / 3 - jnp.cos(t)])
        ),
        dx.ControlTerm(
            lambda t, y, _: jnp.array([jnp.cos(y[0] + k * y[1] + t), t * y[1] + jnp.sin(k * y[0])]),
            path,
        ),
    )


@jax_test
def test_a_strong_solver_takes_our_step_on_the_values_of_the_path(dx, jnp):
    path = brownian(dx, (2,), levy_area=dx.SpaceTimeLevyArea)
    given = path.evaluate(T, T + H, use_levy=True)
    ours = srk.Stepper("SRIW1", nonlinear_problem(2))
    assert ours.variables == ("H_1", "H_2", "W_1", "W_2")
    expected = ours(T, START, H, np.r_[given.H, given.W] / H**0.5)
    found = one_step(solver("SRIW1"), nonlinear_terms(dx, jnp, path), jnp.array(START))
    assert np.array(found) == pytest.approx(expected, abs=1e-13)


@jax_test
def test_our_shark_takes_the_adaptive_steps_of_diffraxs_own(dx, jnp):
    """This gain halves or doubles each step. A gentle one would amplify rounding without bound."""
    key = module("jax").random.key(5)
    path = dx.VirtualBrownianTree(0, 2, 1e-4, (2,), key, levy_area=dx.SpaceTimeLevyArea)
    noise = dx.ControlTerm(lambda t, y, _: jnp.array([[1 + t, 0.5], [t**2, -1]]), path)
    terms = dx.MultiTerm(nonlinear_terms(dx, jnp, path).terms[0], noise)
    options = {"saveat": dx.SaveAt(steps=True), "adjoint": dx.ForwardMode(), "max_steps": 512}
    options["stepsize_controller"] = dx.PIDController(
        0, 1e-2, icoeff=1e6, factormin=0.5, factormax=2
    )
    ours, theirs = (
        dx.diffeqsolve(terms, method, 0, 2, 0.5, jnp.array(START), **options)
        for method in (solver("ShARK"), dx.ShARK())
    )
    counts = {name: int(count) for name, count in ours.stats.items()}
    assert counts == theirs.stats
    assert min(counts["num_accepted_steps"], counts["num_rejected_steps"]) >= 20
    assert (ours.ts == theirs.ts).all()
    assert np.array(ours.ys) == pytest.approx(np.array(theirs.ys), abs=1e-12)
    assert solver("ShARK").error_order(terms) == dx.ShARK().error_order(terms) == 2


@jax_test
def test_the_textbooks_schemes_take_the_steps_of_diffraxs_own(dx, jnp):
    path = brownian(dx, (2,))
    terms, y0 = nonlinear_terms(dx, jnp, path), jnp.array(START)
    theirs = {"Euler": dx.Euler(), "EulerHeun": dx.EulerHeun(), "Heun": dx.Heun()}
    theirs |= {"Midpoint": dx.Midpoint()}

    def end(method):
        state = method.init(terms, T, T + H, y0, None)
        return method.step(terms, T, T + H, y0, None, state, False)[0]

    ends = module("jax").jit(lambda: {name: end(method) for name, method in theirs.items()})()
    draws = np.array(path.evaluate(T, T + H)) / H**0.5
    for name, expected in ends.items():
        # As a bare step it is taken for an Itô method, so the drift is not converted.
        ours = srk.Stepper(srk.Method(name, srk.load(name).describe), nonlinear_problem(2))
        assert ours(T, START, H, draws) == pytest.approx(np.array(expected), abs=1e-13)


@jax_test
def test_a_weak_pair_gives_its_estimate_only_without_noise(dx):
    pair = srk.load("RDI1WM").replace(embedded={"alpha": [1, 0]})
    exec(srk.export(pair, "diffrax"), code := {"__name__": __name__})
    ode, noise = dx.ODETerm(linear), dx.ControlTerm(linear, brownian(dx))

    def estimate(terms):
        return code["Solver"]().step(terms, 0.0, 0.5, 1.0, None, None, False)[1]

    assert module("jax").jit(lambda: estimate(ode))() == pytest.approx(0.5**2 / 2)
    assert module("jax").eval_shape(lambda: estimate(dx.MultiTerm(ode, noise))) is None


@jax_test
def test_backward_in_time_it_follows_the_same_path(dx, jnp):
    """For dX = dW and dY = X dt a step is exact, so going back undoes it."""
    path = brownian(dx, levy_area=dx.SpaceTimeLevyArea)
    noise = dx.ControlTerm(lambda *_: jnp.array([1.0, 0]), path)
    terms = dx.MultiTerm(dx.ODETerm(lambda t, y, _: jnp.array([0, y[0]])), noise)
    there = one_step(solver("ShARK"), terms, jnp.array(START), (0.5, 1.0))
    back = solve(dx, terms, there, (1.0, 0.5, -0.5), solver("ShARK"))[0]
    assert np.array(back) == pytest.approx(START, abs=1e-13)


@jax_test
def test_the_strong_order_is_that_of_the_noise_that_is_named(dx):
    sriw1, shark = type(solver("SRIW1")), type(solver("ShARK"))
    assert (sriw1().noise, sriw1().strong_order(None)) == ("general", None)
    assert (sriw1.strong_orders["general"], sriw1("diagonal").strong_order(None)) == (0.5, 1.5)
    assert (shark().noise, shark().strong_order(None)) == ("additive", 1.5)
    with pytest.raises(ValueError, match="for which it converges"):
        shark("diagonal")


@jax_test
@pytest.mark.parametrize(
    ("name", "area", "message"),
    [
        ("SRIW1", "BrownianIncrement", "levy_area=diffrax.SpaceTimeLevyArea"),
        ("SRI1", "SpaceTimeLevyArea", "Levy areas of their pairs"),
        ("ShARK", "SpaceTimeLevyArea", "depends on the state"),
    ],
)
def test_a_strong_solver_refuses_what_it_would_get_wrong(name, area, message, dx, jnp):
    terms = nonlinear_terms(dx, jnp, brownian(dx, (2,), levy_area=getattr(dx, area)))
    with pytest.raises((ValueError, RuntimeError), match=message):
        one_step(solver(name), terms, jnp.array(START)).block_until_ready()


@jax_test
def test_without_levy_areas_it_runs_where_that_was_asked_for(dx, jnp):
    exec(stepper_text("SRS2", "diffrax"), code := {"__name__": __name__})
    path, ours = brownian(dx, (2,)), srk.Method("SRS2", srk.load("SRS2").describe)
    step = srk.Stepper(ours, nonlinear_problem(2), noise_model="no-areas")
    found = one_step(code["Solver"](), nonlinear_terms(dx, jnp, path), jnp.array(START))
    expected = step(T, START, H, np.array(path.evaluate(T, T + H)) / H**0.5)
    assert np.array(found) == pytest.approx(expected, abs=1e-13)
    assert [code["Solver"].strong_orders[s] for s in ("commutative", "general")] == [1, 0.5]


@jax_test
@pytest.mark.filterwarnings("ignore:.*is not verified")
def test_rows_and_normal_variables_have_their_laws(dx, jnp):
    jax = module("jax")
    exec(stepper_text("own", "diffrax"), code := {"__name__": __name__})
    normal = np.random.default_rng(1).normal(size=(20_000, 1))
    w = {key: np.ravel(x) for key, x in jax.jit(jax.vmap(code["draw"]))(normal).items()}
    assert has_the_laws(w["R_row"], w["Q_row"], w["G"])
    assert all(abs(np.corrcoef(normal[:, 0], x)[0, 1]) < 0.03 for x in w.values())
    with pytest.raises(ValueError, match="for an ODE, add a ControlTerm"):
        code["Solver"]().step(dx.ODETerm(linear), 0.0, 1.0, 1.0, None, None, False)

    # Without a Brownian variable, the row is the quantile of the increment.
    exec(stepper_text("FourPoint22", "diffrax"), code)
    sweep = ndtri((np.arange(10_000) + 0.5) / 10_000)[:, None]
    rows = np.ravel(jax.jit(jax.vmap(code["draw"]))(sweep)["T_row"])
    chances = np.repeat([3 - 3**0.5, 3 + 3**0.5], 2) / 12
    assert np.bincount(rows) / 10_000 == pytest.approx(chances, abs=1e-4)


@jax_test
def test_half_solver_may_halve_a_last_step_that_is_short(dx, jnp):
    terms, method = tree(dx, 1 / 4), dx.HalfSolver(solver("EM"))
    state = method.init(terms, 0.0, 0.5, 1.0, None)
    step = module("equinox").filter_jit(method.step)
    for times in ((0.0, 0.5), (0.5, 0.51)):
        *_, state, _ = step(terms, *jnp.array(times), jnp.array(1.0), None, state, False)
    with pytest.raises(Exception, match="set its tol"):
        step(terms, *jnp.array((0.51, 0.52)), jnp.array(1.0), None, state, False)


@jax_test
def test_a_table_is_drawn_without_promoting_ranks(dx, jnp):
    exec(stepper_text("own", "diffrax"), code := {"__name__": __name__})
    terms = nonlinear_terms(dx, jnp, brownian(dx, (2,)))
    expected = one_step(code["Solver"](), terms, jnp.array(START))
    with module("jax").numpy_rank_promotion("raise"):
        assert (one_step(code["Solver"](), terms, jnp.array(START)) == expected).all()
