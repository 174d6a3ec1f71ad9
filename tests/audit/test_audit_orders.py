"""The audit against the exact expansion. The benchmarks run the same cases in larger numbers."""

import audit_correct
import audit_mutants
import audit_solvers as known
import numpy as np
import pytest

import srk_symbolic as srk
from conditions.audit.brownian import monomials, path_draws, sampled_path
from conditions.audit.controls import centred
from conditions.audit.observables import Domain, observables
from conditions.audit.systems import whole_system
from conditions.series.levels import Level
from srk_symbolic._audit.questions import Tag


def audit(solver, **options):
    return srk.audit(solver, **{"vectorized": True} | options)


@pytest.mark.parametrize(
    ("noises", "level", "variables", "products"),
    [(1, 5, 58, 107), (1, 7, 498, 1041), (2, 4, 108, 200), (2, 5, 474, 944), (3, 4, 375, 713)],
)
def test_the_size_of_the_test_equation(noises, level, variables, products):
    domain = Domain(noises, "general", "general", False, False)
    assert whole_system(level, noises, "general").size == variables
    assert sum(len(observables(domain, Level(n + 1))) for n in range(level)) == products


def test_the_path_has_the_moments_of_the_iterated_integrals():
    path = sampled_path(np.random.default_rng(1), 2, 200_000)
    products = monomials(path_draws(2), (4, 4))[1:]
    scores = [
        (x := centred(p, path)).mean() / x.std() * len(x) ** 0.5 for p in products if len(p) < 5
    ]
    assert max(map(abs, scores)) < 4.5
    area = path[path_draws(2)[-1]]
    assert np.mean(area**4) == pytest.approx(5 / 16, rel=0.05)  # A normal variable has 3/16.


@pytest.mark.parametrize("name", known.EXPLICIT)
def test_each_exported_stepper_has_its_proved_order_for_one_noise(name):
    calculus = srk.load(name).calculus
    found = audit(known.exported(name), structure="scalar", calculus=calculus, paths=2000)
    assert (found.strong, found.weak) == known.within_reach(known.proved(name))["scalar"]


@pytest.mark.parametrize("name", ["EM", "RS1", "SRIW1", "SRS2", "SlowRK", "ShARK"])
def test_the_whole_table_with_two_noises(name):
    found = audit(known.exported(name), noises=2, calculus=srk.load(name).calculus, paths=2000)
    assert known.table_of(found) == known.within_reach(known.proved(name))


def test_the_papers_variables_lose_an_order_only_with_three_noises():
    solver = known.exported("DRI1", "published")
    assert audit(solver, order=2, noises=2, paths=2000)
    found = audit(solver, order=2, noises=3, structure="commutative", paths=1200)
    assert (found.holds, found.weak, found.by_structure["diagonal"].weak) == (False, 1, 2)


def test_the_calculus_is_found_and_a_claim_for_the_other_is_refuted():
    found = audit(known.exported("RS1"), noises=1, paths=2000)
    assert (found.calculus, found.weak, found.strong) == ("stratonovich", 2, None)
    found = audit(known.euler, calculus="Stratonovich", noises=1)
    assert (found.holds, found.calculus, found.weak) == (False, "ito", 0)
    assert "converges to the Itô solution" in " ".join(str(found).split())
    assert audit(known.euler, calculus="stratonovich", structure="additive", strong=1)


def test_a_solver_between_the_two_calculi_does_not_converge():
    def solver(sde):
        return known.euler(sde) + (known.noise(sde, known.euler(sde)) - known.noise(sde)) / 4

    found = audit(solver, noises=1)
    assert (found.holds, found.calculus, found.by_structure["additive"].weak) == (False, None, 1)


@pytest.mark.parametrize("seed", [0, 2, 9, 10, 11, 17, 18])
def test_mutants_get_their_true_orders(seed):
    assert audit_mutants.run(seed, noises=2)[1:] == ("right", "")


@pytest.mark.parametrize("seed", [*range(6, 16), *range(17, 21)])  # 16 is very slow.
def test_correct_solvers_get_no_no(seed):
    _, verdict, report = audit_correct.run(seed, most_noises=1)
    assert verdict == "yes", report


@pytest.mark.parametrize(("power", "order"), [(0.5, 0.5), (1, 1), (2, 2)])
def test_taming_costs_the_order_of_its_own_error_and_no_more(power, order):
    found = audit(known.tamed("RI6", power), noises=1, paths=2000)
    assert (found.weak, found.by_structure["general"].weak_is_sharp) == (order, True)


def test_a_fault_is_seen_through_single_precision_and_through_a_tolerance():
    def stale(solver):
        def changed(sde):
            drift = sde.drift
            sde.drift = lambda t, y: drift(sde.t0, y)
            return solver(sde)

        return changed

    single = known.in_single_precision("SRA1")
    assert audit(single, structure="additive", strong=1.5, order=2, noises=1)
    assert audit(stale(single), structure="additive", noises=1).weak == 1
    loose = audit(known.implicit_midpoint(1e-4), noises=2)
    assert (loose.strong, loose.by_structure["commutative"].strong) == (0.5, 1)
    assert loose.digits < 4


def test_a_stage_that_forgets_the_start_is_found():
    def solver(sde):
        return sde.y0 + sde.drift(sde.t0, known.noise(sde)) * sde.h + known.noise(sde)

    assert audit(solver, noises=1).counterexample.measured != 0
    assert audit(solver, noises=1).weak == 0


def test_areas_that_the_solver_draws_itself_cannot_refute_a_strong_order():
    def areas(sde):
        return sde.rng.normal(0, sde.h / 2, (sde.noises, sde.noises, *sde.y0.shape[1:]))

    found = audit(known.exported("SRI2", dA=areas), strong=1, noises=2, paths=2000)
    assert (found.holds, found.counterexample, found.strong) == (False, None, 0.5)
    assert "needs more of the path than dW" in found.undecided
    assert found.by_structure["commutative"].strong == 1


def test_what_is_out_of_reach_or_too_few_paths_is_undecided():
    found = audit(known.exported("EM"), strong=0.5, noises=1)
    assert (found.holds, found.strong, found.counterexample) == (False, None, None)
    found = audit(known.exported("RT3"), order=3, noises=2, paths=1000)
    assert "up to 2 with 2 noises" in found.undecided
    own = known.exported("RI6", rng=lambda sde: np.random.default_rng(sde.rng.integers(2**31)))
    found = audit(own, order=2, noises=1, paths=100)
    assert (found.holds, found.counterexample) == (False, None)
    assert audit(own, order=2, noises=1, paths=found.paths_needed)


def test_one_seed_gives_one_result():
    first, again, other = (
        audit(known.euler, strong=1, noises=1, seed=s).to_dict() for s in (1, 1, 2)
    )
    assert first == again != other


def test_constant_noise_is_audited_on_request():
    def heun(sde):
        """It reads the diffusion only at the start of the step."""
        start = sde.y0 + np.einsum("ik...,k...->i...", sde.diffusion(sde.t0, sde.y0), sde.dW)
        first = sde.drift(sde.t0, sde.y0) * sde.h
        return start + (first + sde.drift(sde.t0 + sde.h, start + first) * sde.h) / 2

    options = {"noises": 1, "vectorized": True, "order": 2}
    assert srk.audit(heun, structure="constant", **options)
    found = srk.audit(heun, structure="additive", **options)
    assert (found.holds, found.weak, list(found.by_structure)) == (False, 1, ["additive"])
    tags = [Tag.of(False, 2, name, 5) for name in ("additive", "general", "constant")]
    assert [tag.value for tag in tags] == [0.205, 0.245, 0.255]  # Old files keep their meaning.
    assert [Tag.read(tag.value) for tag in tags] == tags
