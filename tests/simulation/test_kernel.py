import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from support import TIME_DEPENDENT, nonlinear_problem

import srk_symbolic as srk
from conditions.steps.variables import Law, Variable
from srk_symbolic._simulation.backends import kernel_cache, vector_math
from srk_symbolic._simulation.backends.samplers import CompiledSampler, Moments, NumpySampler
from srk_symbolic._simulation.backends.stream import Packing, splitmix

EVERY_FUNCTION = srk.Problem(
    drift=["tanh(x) + abs(x)^(1/3) - atan(x)/(1 + x^2)^(3/2) + 2^t"],
    diffusion=[["sqrt(max(x, 0) + 1) + exp(-x^4) + log(2 + cos(x))*asinh(x)"]],
    initial=["1/2"],
    functional="t*x^3",
)


def test_the_generator_is_splitmix64():
    # The generator's published test vector for the seed 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert splitmix(1234567, np.arange(3, dtype=np.uint64)).tolist() == expected


def test_draws_that_share_a_word_are_independent_and_have_their_law():
    steps = list(
        Packing.of([Variable(law.name, law, 0)[()] for law in Law]).draws(7, 0, 200_000, 10)
    )
    rows = np.array([steps[0][0], steps[0][1], steps[7][0], steps[8][0]])
    outcomes, counts = np.unique(rows, axis=1, return_counts=True)
    chances = np.where(outcomes == 0, 2 / 3, np.where(abs(outcomes) == 1, 1 / 2, 1 / 6)).prod(
        axis=0
    )
    assert stats.chisquare(counts, chances * counts.sum()).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("DRI1", "sinh"),
        ("DRI1", "ten-noises"),
        ("DRI1-A2", nonlinear_problem(3)),
        ("NON", EVERY_FUNCTION),
        ("W2Ito1", "linear"),
        ("SRIW1", nonlinear_problem(1)),
        ("FourPoint22", nonlinear_problem(3)),
    ],
)
def test_the_kernel_agrees_with_the_numpy_stepper(name, problem):
    stepper = srk.Stepper(name, problem)._step
    compiled, reference = (
        kind(stepper).ends(2**63 + 5, 10**11, 300, 15) for kind in (CompiledSampler, NumpySampler)
    )
    for ours, theirs in zip(compiled, reference, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-10, abs=1e-11)


def test_asinh_is_as_good_as_the_librarys():
    sizes = 10 ** np.random.default_rng(0).uniform(-3, 3, 3000)
    for x in (*sizes, *-(sizes**100), 0.0, 5e-324, 1.7e308, math.inf):
        assert vector_math.asinh(x) == pytest.approx(math.asinh(x), rel=1e-15, abs=1e-323)
    assert math.isnan(vector_math.asinh(math.nan))


def test_one_seed_gives_one_result_for_any_number_of_workers():
    def runs(**options):
        return srk.converge("DRI1", "sinh", [200, 400], paths=150_001, **options).runs

    assert runs(workers=1) == runs(workers=2) == runs(workers=7) != runs(seed=1)


def test_sums_stay_accurate_over_a_billion_values():
    batch = 1e9 + np.random.default_rng(0).normal(size=100_000)
    exact = sum(map(Fraction, batch)) / len(batch)
    total = sum([Moments.of(batch)] * 10_000, Moments())
    assert total.count == 10**9
    assert total.mean == pytest.approx(float(exact), rel=1e-15)
    assert total.stderr == pytest.approx(np.std(batch - 1e9) / 10**4.5, rel=1e-6)


def test_the_cache_is_used_and_survives_damage(tmp_path, monkeypatch):
    sampler = CompiledSampler(srk.Stepper("EM", TIME_DEPENDENT)._step)

    def afresh(directory):
        monkeypatch.setenv("SRK_CACHE_DIR", str(directory))
        monkeypatch.setattr(kernel_cache, "_compiled", {})
        moments = sampler.moments(1, 0, 1000, 4)
        return moments, sum(kernel_cache.compiled(sampler.source).stats.cache_hits.values())

    expected, hits = afresh(tmp_path)
    assert (hits, afresh(tmp_path)) == (0, (expected, 1))
    (code,) = tmp_path.rglob("*.nbc")
    damaged = bytearray(code.read_bytes())
    damaged[2000:2400] = bytes(400)
    code.write_bytes(damaged)
    assert afresh(tmp_path) == (expected, 0)
    assert afresh(tmp_path) == (expected, 1)
    (tmp_path / "a file").touch()
    assert afresh(tmp_path / "a file" / "cannot be made") == (expected, 0)
