import math
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from support import TIME_DEPENDENT, nonlinear_problem

import srk_symbolic as srk
from conditions.steps.variables import Law, Variable
from srk_symbolic._simulation.backends.kernel import assembly, layout
from srk_symbolic._simulation.backends.kernel import cache as kernel_cache
from srk_symbolic._simulation.backends.kernel.building import compiler_fault
from srk_symbolic._simulation.backends.kernel.vectors import Unit
from srk_symbolic._simulation.backends.sample_moments import Moments
from srk_symbolic._simulation.backends.samplers import CompiledSampler, NumpySampler, functional_of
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


def ends(sampler, key, first, count, steps):
    found = sampler.paths(key, first, count, sampler.times(steps))
    is_computed = found.values is not None
    return found.states, found.values if is_computed else functional_of(sampler.problem)(
        found.states
    )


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
        ("RT3", nonlinear_problem(2)),
    ],
)
def test_the_kernel_agrees_with_the_numpy_stepper(name, problem):
    stepper = srk.Stepper(name, problem)._step
    compiled, reference = (
        ends(kind(stepper), 2**63 + 5, 10**11, 300, 15) for kind in (CompiledSampler, NumpySampler)
    )
    for ours, theirs in zip(compiled, reference, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-10, abs=1e-11)


@pytest.mark.parametrize("name", ["DRI1", "SRIW1", "FourPoint22"])
def test_tasks_give_what_unrolled_code_gives(name, monkeypatch):
    stepper = srk.Stepper(name, nonlinear_problem(3))._step
    expected = ends(NumpySampler(stepper), 3, 77, 300, 5)
    monkeypatch.setattr(layout, "MOST_UNROLLED", 0)
    monkeypatch.setattr(layout, "_MOST_IN_KINDS", 0 if name == "SRIW1" else 10**4)
    sampler = CompiledSampler(stepper)
    assert sampler.kernel(1).layout.kinds
    for ours, theirs in zip(ends(sampler, 3, 77, 300, 5), expected, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-10, abs=1e-11)


def test_the_code_to_compile_does_not_grow_with_the_noises():
    def size(m):
        columns = [f"sqrt(x^2 + 1/{k + 2})/{m}" for k in range(m)]
        problem = srk.Problem(drift=["x"], diffusion=[columns], initial=[1], functional="x")
        made = CompiledSampler(srk.Stepper("DRI1", problem)._step).kernel(1).layout
        return sum(map(layout.size_of, made.kinds or [made.step]))

    assert max(size(60), size(120)) < size(10)


@pytest.mark.parametrize("features", [(), ("avx", "avx2", "fma")])
def test_other_processors_give_the_same_paths(features, tmp_path, monkeypatch):
    monkeypatch.setenv("SRK_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "_compiled", {})
    monkeypatch.setattr(assembly, "features_of", lambda _: frozenset(features))
    for name, problem in (("SRIW1", EVERY_FUNCTION), ("FourPoint22", TIME_DEPENDENT)):
        stepper = srk.Stepper(name, problem)._step
        ours, theirs = (ends(k(stepper), 1, 0, 300, 4)[1] for k in (CompiledSampler, NumpySampler))
        assert ours == pytest.approx(theirs, rel=1e-10, abs=1e-11)


def test_normal_variables_are_normal_and_independent():
    stepper = srk.Stepper("SRIW1", nonlinear_problem(3))
    assert stepper.variables == ("H_1", "H_2", "H_3", "W_1", "W_2", "W_3")
    steps = np.array(list(stepper._step.noise(1).packing.draws(5, 0, 40_000, 2)))
    steps[:, :3] *= math.sqrt(12)
    rows = steps.reshape(12, -1)
    assert min(stats.kstest(row, "norm").pvalue for row in rows) > 1e-3
    assert stats.kstest(rows[0] * 1.05, "norm").pvalue < 1e-3
    for values in (rows, rows**2):
        assert np.corrcoef(values) == pytest.approx(np.eye(12), abs=0.02)


@pytest.mark.parametrize("size", [2, 5, 32, 100])
def test_the_rows_of_a_table_have_their_probabilities_in_both_back_ends(size):
    weights = [0, *(n**3 for n in range(1, size))] if size > 2 else [1, 9]
    chances = [Fraction(weight, sum(weights)) for weight in weights]

    def describe(step):
        row = step.table("T", [[n, n * n] for n in range(size)], chances, per="step")
        return step.drift() * (row[0] + row[1])

    problem = srk.Problem(drift=[1], diffusion=[[0]], initial=[0], functional="x")
    stepper = srk.Stepper(srk.Method("table", describe), problem)._step
    ((rows, _),) = stepper.noise(1).packing.picks
    shares = [0] * len(rows.aliases)
    for own, (threshold, alias) in enumerate(zip(rows.thresholds, rows.aliases, strict=True)):
        shares[own] += threshold
        shares[alias] += 2**52 - threshold
    exact = [Fraction(share, sum(shares)) for share in shares[:size]]
    assert max(abs(a - b) for a, b in zip(exact, chances, strict=True)) < 2.0**-51
    ours, theirs = (ends(k(stepper), 9, 0, 50_000, 1)[1] for k in (CompiledSampler, NumpySampler))
    assert (ours == theirs).all()
    counts = np.array([(ours == n + n * n).sum() for n in range(size)])
    assert counts.sum() == 50_000
    wanted = np.array(chances, dtype=float) * 50_000
    assert (abs(counts - wanted) <= 4.5 * np.sqrt(wanted) + (wanted > 0)).all()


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
        return moments, sum(
            kernel_cache.compiled(sampler.kernel(1).source).stats.cache_hits.values()
        )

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


def test_a_read_only_entry_leaves_no_code_outside_the_checksum(tmp_path, monkeypatch):
    sampler = CompiledSampler(srk.Stepper("EM", TIME_DEPENDENT)._step)
    monkeypatch.setenv("SRK_CACHE_DIR", str(tmp_path / "ours"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "numbas"))
    monkeypatch.setattr(kernel_cache, "_compiled", {})
    expected, make_file = sampler.moments(1, 0, 1000, 4), tempfile.TemporaryFile

    def refuse_in_the_cache(dir):
        """Numba's test of a folder. Permissions would not stop a test that runs as root."""
        if Path(dir).is_relative_to(tmp_path / "ours"):
            raise PermissionError
        return make_file(dir=dir)

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse_in_the_cache)
    monkeypatch.setattr(kernel_cache, "_compiled", {})
    assert sampler.moments(1, 0, 1000, 4) == expected
    assert sum(kernel_cache.compiled(sampler.kernel(1).source).stats.cache_hits.values()) == 1
    assert not list((tmp_path / "numbas").rglob("*.nbc"))


@pytest.mark.parametrize(
    ("triple", "has_fma"),
    [("arm64-apple-darwin24", True), ("aarch64-linux-gnu", True), ("x86_64-linux-gnu", False)],
)
def test_the_architecture_counts_where_llvm_names_no_features(triple, has_fma):
    codegen = SimpleNamespace(magic_tuple=lambda: (triple, "generic", ""))
    features = assembly.features_of(SimpleNamespace(codegen=lambda: codegen))
    assert Unit(None, 2, features).has_fma == has_fma


def test_numpy_takes_over_with_a_note_if_numbas_internals_have_moved(monkeypatch, request):
    expected = srk.converge("EM", "sinh", [3], paths=300, backend="numpy").runs
    monkeypatch.setitem(sys.modules, kernel_cache.__name__, None)
    compiler_fault.cache_clear()
    request.addfinalizer(compiler_fault.cache_clear)
    with pytest.warns(UserWarning, match="falling back to NumPy.*fails to compile"):
        assert srk.converge("EM", "sinh", [3], paths=300).runs == expected
