"""Faults outside the program end in one line, and never in status 1, which is a no."""

import errno
import io
import os
import subprocess
import sys
from contextlib import contextmanager

import pytest
from support import ROOT, module

import srk_symbolic as srk
from srk_symbolic._cli import app, running
from srk_symbolic._simulation.studies.sampling import cluster

COMMANDS = [command.callback.__name__ for command in app.registered_commands]
needs_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


def assert_one_line(status, err, cause):
    assert (status, len(err.splitlines())) == (2, 1), err
    assert cause in err


def in_a_shell(line, **streams):
    done = subprocess.run(
        ["sh", "-c", f'"$0" -m srk_symbolic {line}', sys.executable],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
        **streams,
    )
    return done.returncode, done.stderr


@needs_full_disk
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("verify EM >/dev/full", "no space left"),
        ("show EM >&-", "standard output: it is closed"),
        ("verify - <&-", "standard input: cannot read it: it is closed"),
    ],
)
def test_a_whole_process_with_a_bad_stream(line, cause):
    assert_one_line(*in_a_shell(line), cause)


@needs_full_disk
@pytest.mark.parametrize("line", ["verify nothing 2>/dev/full", "verify --nothing 2>/dev/full"])
def test_with_nowhere_to_complain_the_status_is_still_right(line):
    assert in_a_shell(line) == (2, "")


@needs_full_disk
@pytest.mark.parametrize("line", ["--version", *(f"{name} --help" for name in COMMANDS)])
def test_every_command_meets_a_full_disk(cli, monkeypatch, line):
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        done = cli(*line.split())
    assert_one_line(done.status, done.err, "no space left")


@pytest.mark.skipif(os.name != "posix", reason="needs a broken pipe")
@pytest.mark.parametrize(("line", "is_yes"), [("--help", True), ("verify EM --order 2", False)])
def test_a_closed_pipe_keeps_a_yes_and_reports_the_rest(cli, monkeypatch, line, is_yes):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        done = cli(*line.split())
    if is_yes:
        assert (done.status, done.err) == (0, "")
    else:
        assert_one_line(done.status, done.err, "broken pipe")


@needs_full_disk
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("export EM --to json -o", "a.json"),
        ("simulate EM --problem sinh --steps 2 --backend numpy -o", "a.csv"),
        ("converge EM --problem linear --steps 2,4 --exact --plot", "a.png"),
    ],
)
def test_a_file_on_a_full_disk(cli, tmp_path, line, name):
    (tmp_path / name).symlink_to("/dev/full")
    done = cli(*line.split(), name)
    assert_one_line(done.status, done.err, f"cannot write {name}: no space left")
    assert "--plot" not in line or "mean" in done.out


def test_a_disk_that_fills_up_halfway_leaves_the_old_file(tmp_path):
    from srk_symbolic._files import write

    def pieces():
        yield b"new"
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(srk.InputError, match="no space left"):
        write(tmp_path / "a.csv", pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_problem_from_an_unreadable_input_and_a_lack_of_memory(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", closed := io.TextIOWrapper(io.BytesIO()))
    closed.close()
    done = cli("simulate", "EM", "--problem", "-", "--steps", "2")
    assert_one_line(done.status, done.err, "standard input")

    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(srk, "verify", exhausted)
    done = cli("verify", "EM")
    assert_one_line(done.status, done.err, "memory")


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_lost_cluster_is_reported_with_the_finished_batches(cli, monkeypatch, lost):
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    local = module("distributed").LocalCluster(host="127.0.0.1", dashboard_address=None, **options)

    @contextmanager
    def pull_the_plug(_):
        def after_a_batch(_):
            if cluster._SECONDS_FOR_A_WORKER > 1:
                monkeypatch.setattr(cluster, "_SECONDS_FOR_A_WORKER", 1)
                local.sync((local.workers[0] if lost == "worker" else local.scheduler).close)

        yield after_a_batch

    monkeypatch.setattr(running, "progress_bar", pull_the_plug)
    line = "converge DRI1 --problem sinh --steps 4 --paths 1e12 --json --scheduler"
    # Or closing the worker would wait half a minute for the scheduler that is gone.
    with module("dask").config.set({"distributed.comm.timeouts.connect": "1s"}), local:
        done = cli(*line.split(), local.scheduler_address)
    (run,) = done.json["runs"]
    assert (done.status, done.json["interrupted"]) == (2, True)
    assert lost in done.json["fault"]
    assert [line for line in done.err.splitlines() if line.startswith("srk:")] == [
        f"srk: warning: {done.json['fault']}; the results hold only the finished batches"
    ]
    whole = srk.converge("DRI1", "sinh", [4], paths=run["paths"]).runs[0]
    assert (run["mean"], run["stderr"]) == (whole.mean, whole.stderr)
