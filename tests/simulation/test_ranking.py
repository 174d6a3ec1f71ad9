"""Which scheme is cheapest for an equation."""

import math

import pytest
from matplotlib.figure import Figure

import srk_symbolic as srk
from srk_symbolic._listings import Catalog
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.studies.ranking import Standings
from srk_symbolic._simulation.studies.statistics import Run

# On dX = X dt + X/2 dW, a step multiplies the mean by the scheme's polynomial in h.
GROWTH = {"drift": ["x"], "diffusion": [["x/2"]], "initial": [1], "functional": "x"}
KNOWN, UNKNOWN = srk.Problem(**GROWTH, expectation="exp(t)"), srk.Problem(**GROWTH)
DEGREES = {"DRI1": 3, "RI6": 2, "EM": 1}


def fewest_steps(name, target):
    def error(n):
        return math.e - sum(n**-k / math.factorial(k) for k in range(DEGREES[name] + 1)) ** n

    return next(n for n in range(1, 10**6) if error(n) <= target)


def by_method(study):
    return {rank.method: rank for rank in study.ranking}


@pytest.mark.parametrize("problem", [KNOWN, UNKNOWN], ids=["expectation", "none"])
def test_chosen_steps_find_the_fewest_that_reach_the_target(problem):
    study = srk.converge(["EM", "RI6", "DRI1"], problem, None, exact=True, target_error=1e-4)
    assert [(rank.method, rank.basis) for rank in study.ranking] == [
        ("DRI1", "measured"),
        ("RI6", "measured"),
        ("EM", "extrapolated"),
    ]
    for rank in study.ranking:
        assert rank.steps == pytest.approx(fewest_steps(rank.method, 1e-4), rel=0.03)
        assert rank.effort == rank.steps * srk.Stepper(rank.method, problem).effort
    assert problem is KNOWN or abs(study.limit.mean - math.e) <= study.limit.accuracy < 1e-5


def test_given_steps_are_the_only_ones_run_and_each_row_says_what_it_rests_on():
    study = srk.converge(list(DEGREES), KNOWN, [8, 16, 32], exact=True, target_error=1e-3)
    ranks = by_method(study)
    assert {run.steps for run in study.runs} == {8, 16, 32}
    assert [ranks[name].basis for name in DEGREES] == [
        "upper bound",
        "interpolated",
        "extrapolated",
    ]
    assert ranks["RI6"].steps == fewest_steps("RI6", 1e-3)
    assert "extrapolated from 32 steps" in str(study)


def test_sampling_ranks_too_and_admits_what_noise_hides():
    options = {"paths": 100_000, "backend": "numpy"}
    ranks = by_method(srk.converge(["EM", "RI6"], KNOWN, None, target_error=0.05, **options))
    for name in ("EM", "RI6"):
        assert ranks[name].steps == pytest.approx(fewest_steps(name, 0.05), rel=0.25)
    hidden = srk.converge("DRI1", KNOWN, [8, 16], target_error=1e-6, **options)
    assert not hidden.ranking
    assert "sampling noise hides" in hidden.skipped["DRI1"]


def runs(name, error, known=True):
    return [
        Run(name, n, 1 / n, 5 + error(n), error(n) if known else None, 0, n, "moments")
        for n in (1, 2, 4, 8, 16, 32)
    ]


def effort(name, steps):
    return steps


def test_a_limit_that_finer_runs_contradict_does_not_stand():
    coarse = runs("a", lambda n: 0.2 + n**-2.0, known=False)

    def standings(mean):
        finest = Run("b", 256, 1 / 256, mean, None, 0.001, 256, "sampling", 1000)
        return Standings({"a": coarse, "b": [finest]}, lambda _: 2, 0.01, effort)

    assert standings(5.2).limit.mean == pytest.approx(5.2)
    refuted = standings(5)
    assert (refuted.limit, refuted.ranking) == (None, ())
    assert "finer runs contradict" in refuted.unranked["a"]
    assert refuted.next_plan(10**4)["a"] == [64]


def test_a_lucky_zero_wins_nothing():
    (rank,) = Standings(
        {"a": runs("a", lambda n: (n - 2) / n**2)}, lambda _: 1, 0.05, effort
    ).ranking
    assert rank.steps == 18  # the first n > 4 with (n − 2)/n² ≤ 1/20


@pytest.mark.parametrize("known", [True, False])
def test_a_scheme_with_a_wrong_limit_is_left_out_and_sets_no_reference(known):
    errors = {"a": lambda n: n**-2.0, "b": lambda n: 1 / n, "wrong": lambda n: 0.1 + n**-4.0}
    found = {name: runs(name, error, known) for name, error in errors.items()}
    standings = Standings(found, lambda _: 2, 0.01, effort)
    assert [rank.method for rank in standings.ranking] == ["a", "b"]
    assert [rank.steps for rank in standings.ranking] == pytest.approx([10, 100], rel=0.1)
    assert "hardly falls" in standings.unranked["wrong"]


def test_all_ranks_the_catalogue_and_a_file_beside_it(cli, file):
    mine = file("mine.json", '{"alpha": [1], "beta1": [1]}')
    options = "--all --problem linear --steps 20,40 --exact --target-error 1e-6 --json"
    done = cli("converge", mine, "EM", *options.split())
    ranking, skipped = done.json["ranking"], done.json["skipped"]
    assert sorted(row["method"] for row in ranking + skipped) == sorted([*srk.catalog(), "mine"])
    efforts = {row["method"]: row["effort"] for row in ranking}
    assert list(efforts.values()) == sorted(efforts.values())
    assert efforts["DRI1"] < efforts["EM"] == efforts["mine"]


def test_a_catalogue_scheme_that_cannot_run_is_skipped_but_a_named_one_is_an_error(monkeypatch):
    some = Catalog({name: srk.load(name) for name in ("EM", "RI6", "NON")}, {})
    problem = srk.Problem(**GROWTH | {"drift": lambda t, x: x}, expectation=math.exp)
    step = NumpyStep.advance

    def fails_on_long_steps(self, t, y, h, draws):
        if h > 0.3 and self.effort > 3:
            raise srk.InputError("no solution was found")
        return step(self, t, y, h, draws)

    monkeypatch.setattr(NumpyStep, "advance", fails_on_long_steps)
    study = srk.converge(some, problem, [2, 4], paths=200)
    assert "as expressions" in study.skipped["NON"]
    assert [run.reason for run in study.runs[2:]] == ["no solution was found", ""]
    for name, message in (("NON", "as expressions"), ("RI6", "no solution")):
        with pytest.raises(srk.InputError, match=message):
            srk.converge(name, problem, [2], paths=200)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--steps 2", "SOURCE, or give --all"),
        ("--all", "give --steps, or --target-error"),
        ("--all --target-error 0", "--target-error must be a positive"),
        ("--all --target-error nan", "--target-error must be a positive"),
        ("--all --target-error 1%", "--target-error takes a number"),
    ],
)
def test_bad_requests(cli, line, message):
    done = cli("converge", "--problem", "sinh", *line.split())
    assert (done.status, message in done.err) == (2, True)


def test_twenty_curves_differ_and_their_legend_hides_none():
    schemes = [srk.load("EM").replace(name=f"scheme {k}") for k in range(20)]
    figure = Figure(figsize=(8, 5), layout="constrained")
    ax = srk.converge(schemes, KNOWN, [2, 4], exact=True).plot(figure.subplots())
    figure.draw_without_rendering()
    lines = [container.lines[0] for container in ax.containers]
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 20
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())
    assert "95" not in ax.get_ylabel()
    sampled = srk.converge("EM", KNOWN, [2, 4], paths=200, backend="numpy")
    assert "95 %" in sampled.plot(Figure().subplots()).get_ylabel()


def test_any_collection_of_sources_will_do():
    for sources in ({"RI6", "EM"}, (name for name in ("EM", "RI6")), {"EM": 0, "RI6": 0}.keys()):
        assert list(srk.converge(sources, KNOWN, iter([2]), exact=True).orders) == ["EM", "RI6"]


def test_an_estimate_uses_the_order_for_this_noise_and_names_no_winner():
    """RT3 claims order 2 for any noise, and has 3 for one."""
    options = {"paths": 2000, "backend": "numpy", "target_error": 1e-6}
    longer = srk.Problem(**GROWTH, expectation="exp(t)", interval=[0, 3])
    study = srk.converge(["RT3", "RI6"], longer, [1], **options)
    assert [rank.detail[-7:] for rank in study.ranking] == ["order 3", "order 2"]
    assert ("Sampling cannot see" in str(study), "cheapest" in str(study)) == (True, False)
    exact = srk.converge(["DRI1", "RI6"], KNOWN, exact=True, target_error=1e-4)
    assert f"DRI1 is the cheapest, with {fewest_steps('DRI1', 1e-4)} steps" in str(exact)
