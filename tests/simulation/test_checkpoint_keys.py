"""A checkpoint knows a job by its step."""

import hashlib

import pytest

import srk_symbolic as srk
from srk_symbolic._simulation.paper import experiments
from srk_symbolic._simulation.studies.contest import Contest
from srk_symbolic._simulation.studies.sampling.checkpoint_keys import key_of, released_keys
from srk_symbolic._simulation.studies.sampling.sha256 import resumed_digest

FRESH_STATE = "6a09e667bb67ae853c6ef372a54ff53a510e527f9b05688c1f83d9ab5be0cd19"


def jobs(sources, problem="sinh"):
    contest = Contest(sources, srk.load_problem(problem), "paired")
    contest.choose_samplers("numpy")
    return contest.jobs({name: [4] for name in contest.contenders}, 100, 0)


def test_a_corrected_scheme_has_another_key_and_a_renamed_one_has_not():
    dri1 = srk.load("DRI1")
    (same,), (renamed,) = jobs(dri1), jobs(dri1.replace(name="other"))
    (changed,) = jobs(dri1.with_entries({"A0[2,1]": "0.51"}, name="DRI1", order=None))
    assert key_of(same) == key_of(renamed) != key_of(changed)
    assert not list(released_keys(changed))


@pytest.mark.parametrize("problem", ["sinh", "linear"])
def test_the_steps_of_the_paper_are_those_that_the_releases_ran(problem):
    assert all(len(list(released_keys(job))) == 2 for job in jobs(experiments.schemes(), problem))


@pytest.mark.parametrize("length", [0, 55, 56, 64, 200])
def test_the_resumed_hash_is_hashlibs(length):
    text = bytes(range(length))
    assert resumed_digest(FRESH_STATE, 0, text) == hashlib.sha256(text).hexdigest()
