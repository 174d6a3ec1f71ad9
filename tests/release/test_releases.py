"""What each release wrote, answered and documented must keep working.

Everything in a ``data-`` folder was written by the release of that commit, and is never edited.
"""

import doctest
import inspect
import json
import re
import shutil
from pathlib import Path

import pytest
from public_api import description

import srk_symbolic as srk
from srk_symbolic._simulation.backends.samplers import CompiledSampler

RELEASES = [Path(__file__).with_name(f"data-{c}") for c in ("857d939", "5ae4a41")]
ANSWERS = [
    pytest.param(data, answer, id=f"{data.name} {answer['line']}")
    for data in RELEASES
    for answer in map(json.loads, (data / "answers.jsonl").read_text("utf-8").splitlines())
]
every_release = pytest.mark.parametrize("data", RELEASES, ids=lambda data: data.name)
# Wording, estimates of rounding, and choices among equally valid answers.
FREE_TO_CHANGE = {"title", "source", "step", "accuracy", "interval", "examples"}


def assert_holds(new, old, place=""):
    """Everything in the old answer is in the new one. A null may have got a value.

    So may a run's empty reason, which explains a doubt that the release did not have.
    """
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{place}.{key}"
            if key not in FREE_TO_CHANGE:
                assert_holds(new[key], value, f"{place}.{key}")
    elif isinstance(old, list):
        if place in (".schemes", ".classes"):
            new = [next(s for s in new if s["name"] == scheme["name"]) for scheme in old]
        assert len(new) == len(old), place
        for position, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{place}[{position}]")
    elif old is not None and not (old == "" and place.endswith(".reason")):
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old), place


def without_withdrawn_orders(old, new):
    """An order that rested on an unsound interval may be withdrawn, if a doubt now says so."""
    if "orders" not in old:
        return old
    runs = zip(old["runs"], new["runs"], strict=True)
    doubted = {now["method"] for was, now in runs if now["doubt"] and not was.get("doubt")}
    orders = {name: None if name in doubted else order for name, order in old["orders"].items()}
    fits = [{"method": f["method"]} if f["method"] in doubted else f for f in old["fits"]]
    return old | {"orders": orders, "fits": fits}


@pytest.mark.parametrize(("data", "answer"), ANSWERS)
def test_json_answers_stay(data, answer, cli, tmp_path):
    shutil.copytree(data / "files", tmp_path, dirs_exist_ok=True)
    done = cli(*answer["line"].split(), "--json")
    assert done.status == answer["status"]
    assert_holds(done.json, without_withdrawn_orders(answer["json"], done.json))


@pytest.mark.parametrize("new", [{"a": [2]}, {"a": []}, {"b": [1]}])
def test_the_comparison_can_fail(new):
    with pytest.raises(AssertionError):
        assert_holds(new, {"a": [1]})


@pytest.mark.parametrize(
    "path",
    [
        path
        for data in RELEASES
        for path in sorted((data / "files").iterdir())
        if path.stem in (*srk.catalog(), "4aii")
    ],
    ids=lambda path: f"{path.parent.parent.name} {path.name}",
)
def test_exports_open_whole(path):
    found, expected = srk.load(path), srk.load(path.stem)
    assert found == expected
    for label in ("name", "order", "strong", "structure", "method_class", "constraints"):
        assert getattr(found, label) == getattr(expected, label)
    assert found.source


@pytest.mark.parametrize("path", sorted(RELEASES[1].glob("files/own-*")), ids=lambda p: p.name)
def test_a_users_class_opens_with_its_goal(path):
    """That release could write a goal in halves, but not read it."""
    found = srk.load(path)
    goal = found.definition.order, found.definition.strong, found.definition.structure
    assert goal == ((1.5, 0.5, "scalar") if "halves" in path.name else (2, 1, "scalar"))
    assert (srk.verify(found).strong, found.calculus) == (1, "stratonovich")


@every_release
def test_documented_examples_run(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for script in data.glob("readme_example.txt"):
        exec(script.read_text("utf-8"), {})
    names = {name: getattr(srk, name) for name in srk.__all__}
    text, report = (data / "examples.txt").read_text("utf-8"), []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    runner.run(doctest.DocTestParser().get_doctest(text, names, "", None, 0), out=report.append)
    assert not report, report[0]
    assert runner.tries > 20


def parameters(text):
    exec(f"def function{text}: pass", names := {})
    return list(inspect.signature(names["function"]).parameters.values())


@every_release
def test_the_public_api_has_only_grown(data):
    def by_subject(lines):
        return dict(re.fullmatch(r"(\w+ \w+|[\w.]+) ?(.*)", line).groups() for line in lines)

    now = by_subject(description())
    for subject, old in by_subject((data / "api.txt").read_text("utf-8").splitlines()).items():
        if not old.startswith("("):
            assert set(old.split()) <= set(now[subject].split()), subject
            continue
        before, after = parameters(old), parameters(now[subject])
        # A default may have become None, which stands for the old one or for a new choice.
        defaults = {p.name: p.default for p in before}
        after = [p.replace(default=defaults.get(p.name)) if p.default is None else p for p in after]
        assert [p for p in after if p in before] == before, subject
        positional = [p for p in before if p.kind <= p.POSITIONAL_OR_KEYWORD]
        assert after[: len(positional)] == positional, subject
        assert all(p in before or p.default is not p.empty for p in after), subject


@pytest.mark.parametrize(("data", "count"), [(RELEASES[0], 23), (RELEASES[1], 24)], ids=["1", "2"])
def test_a_checkpoint_is_resumed_or_says_why_not(data, count, tmp_path, monkeypatch):
    # The run stops after one batch, so most kernels need not be compiled.
    monkeypatch.setattr(CompiledSampler, "prepare", lambda *_: None)

    def resumed(seed):
        def stop(_):
            raise KeyboardInterrupt

        shutil.copy(data / "checkpoint-full.json", tmp_path)
        return srk.reproduce(tmp_path, full=True, seed=seed, progress=stop).studies["sinh"].runs

    saved = json.loads((data / "checkpoint-full.json").read_text())["jobs"].values()
    kept = {(run.paths, run.mean) for run in resumed(seed=3)}
    # Of the 28 runs, EXEM's four mix two saved ones each, and one has gone on by a batch.
    assert len(kept & {(paths, mean) for paths, mean, *_ in saved}) == count
    with pytest.warns(UserWarning, match="saved runs .* cannot be resumed"):
        assert len(resumed(seed=4)) <= 1
