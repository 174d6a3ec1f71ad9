import json

import pytest

import srk_symbolic as srk
from srk_symbolic._simulation.paper import experiments, reproduce


def test_all_72_published_entries_are_there_with_the_shift_in_table_1():
    tables = [experiments.published(experiment) for experiment in experiments.EXPERIMENTS]
    assert sum(map(len, tables)) == 72
    assert tables[0]["EXEM", 2].error == -1.359
    assert all(entry.stderr > 0 for table in tables for entry in table.values())


@pytest.fixture
def small_study(monkeypatch):
    """The whole study with few paths, stepped by NumPy so that nothing waits for the compiler."""
    contest = reproduce.Contest
    jobs, choose = contest.jobs, contest.choose_samplers
    monkeypatch.setattr(contest, "jobs", lambda self, plan, _, seed: jobs(self, plan, 20_000, seed))
    monkeypatch.setattr(contest, "choose_samplers", lambda self, _: choose(self, "numpy"))


@pytest.mark.usefixtures("small_study")
def test_the_tables_agree_with_the_paper_and_the_check_can_fail(tmp_path, monkeypatch):
    result = srk.reproduce(tmp_path)
    assert result.agrees
    assert "72 of 72" in str(result)
    assert all(None not in result.studies[name].orders.values() for name in ("sinh", "linear"))
    assert len(json.loads((tmp_path / "tables.json").read_text())["entries"]) == 84
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "sinh.png",
        "linear.png",
        "ten-noises.png",
    }
    monkeypatch.setattr(experiments, "steps_of", lambda experiment, _: experiment.steps)
    assert not result.agrees  # Without the shift, EXEM in Table 1 is far off.


def test_a_full_run_goes_on_after_an_interruption(tmp_path, monkeypatch):
    monkeypatch.setattr(
        experiments, "EXPERIMENTS", (experiments.EXPERIMENTS[0]._replace(paths=3_000_000),)
    )
    monkeypatch.setattr(experiments, "schemes", lambda: ["DRI1"])

    def stop(share):
        if share > 0.3:
            raise KeyboardInterrupt

    assert srk.reproduce(tmp_path, full=True, progress=stop).interrupted
    shares = []
    resumed = srk.reproduce(tmp_path, full=True, progress=shares.append)
    assert shares[0] > 0.3
    assert resumed.studies["sinh"].runs == srk.reproduce(full=True).studies["sinh"].runs
    checkpoint = tmp_path / "checkpoint-full.json"
    checkpoint.write_text(checkpoint.read_text().replace("3000000", "2000000"))
    with pytest.raises(srk.InputError, match="damaged"):
        srk.reproduce(tmp_path, full=True)
