"""An interval without a doubt holds, and an order is given only for errors on a line."""

from pathlib import Path

import intervals
import numpy as np
import pytest
from scipy.stats import genpareto

import srk_symbolic as srk
from srk_symbolic._simulation.backends.sample_moments import TAIL_LENGTH, Moments
from srk_symbolic._simulation.studies import doubts
from srk_symbolic._simulation.studies.pareto import pareto_shape, tail_shape
from srk_symbolic._simulation.studies.statistics import Run, fit_order

EQUATIONS = Path(__file__).with_name("equations")


@pytest.mark.parametrize("shape", [-0.3, 0.1, 0.5, 1.2])
def test_the_fit_agrees_with_scipys_maximum_likelihood(shape):
    sample = genpareto.rvs(shape, scale=7, size=1000, random_state=0)
    assert pareto_shape(sample) == pytest.approx(genpareto.fit(sample, floc=0)[0], abs=0.02)


def test_batches_keep_the_tails_of_the_whole_sample():
    values, total = np.random.default_rng(0).pareto(1, 60_000), Moments()
    for batch in np.split(values, [3, 300, 20_000, 40_000]):
        total += Moments.of(batch, total)
    ordered = np.sort(values)
    assert total.tails.tolist() == [*ordered[:TAIL_LENGTH], *ordered[-TAIL_LENGTH:]]
    assert tail_shape(total) == tail_shape(Moments.of(-values)) == pytest.approx(1, abs=0.3)


def test_heavy_tails_get_a_doubt_and_a_call_option_does_not(monkeypatch):
    monkeypatch.setattr(intervals, "STEPS", 20)
    heavy = intervals.martingale(6)
    assert intervals.row(heavy, 1000, seeds=40)[1] <= 0.1
    assert intervals.row(intervals.asset("max(x - 100, 0)", 0.5), 1000, seeds=40)[0] < 0.05
    monkeypatch.setattr(doubts, "NO_VARIANCE", np.inf)
    assert intervals.row(heavy, 1000, seeds=40)[1] > 0.1


def test_a_mean_far_below_the_true_one_has_a_doubt(cli):
    problem = EQUATIONS / "heavy-tail.toml"
    done = cli("simulate", "DRI1", "--problem", problem, "--steps", 100, "--seed", 13, "--json")
    assert (done.json["interval"][1] < 0.5, done.json["doubt"]) == (True, "few paths")


def test_errors_that_stall_have_no_order():
    (fit,) = srk.converge("EM", EQUATIONS / "switch.toml", [8, 16, 32, 64], exact=True).fits
    assert (fit.verdict, fit.order) == ("inconclusive", None)
    assert "steady rate" in fit.reason


@pytest.mark.parametrize("known", [True, False])
def test_a_slight_bend_and_uneven_steps_still_give_one(known):
    def order(error):
        return fit_order(
            [
                Run("a", n, 1 / n, error(n), error(n) if known else None, 0, n, "moments")
                for n in (4, 5, 10, 20, 64, 70, 200)
            ]
        ).order

    assert order(lambda n: n**-2 + 2 * n**-3) == pytest.approx(2.1, abs=0.1)
    assert order(lambda n: n**-4 + 1e-4 / n**0.5) is None


def test_a_strong_error_that_rare_paths_carry_has_a_doubt_but_keeps_its_order():
    """Euler's squared error on dX = X dW is e − (1 + h)^n."""
    problem = srk.Problem(drift=[0], diffusion=[["x"]], initial=[1], solution=["exp(W - t/2)"])
    options = {"strong": True, "backend": "numpy", "workers": 1}
    studies = [srk.converge("Euler", problem, [4, 16], seed=seed, **options) for seed in range(40)]
    true = (np.e - (17 / 16) ** 16) ** 0.5
    missed = [run for s in studies if abs((run := s.runs[1]).error - true) > run.half_width]
    assert len(missed) > 4 >= sum(not run.doubt for run in missed)
    study = next(s for s in studies if {run.doubt for run in s.runs} == {"short interval"})
    assert study.orders["Euler"] == pytest.approx(0.45, abs=0.15)
    assert "larger than its interval says" in " ".join(str(study).split())
