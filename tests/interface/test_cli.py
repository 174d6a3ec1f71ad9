import io
import json
import os
import shlex
import signal
import subprocess
import sys

import pytest
from support import DRI1, ROOT

import srk_symbolic as srk
from srk_symbolic._cli import app

COMMANDS = [command.callback.__name__ for command in app.registered_commands]


def process(*arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | options.pop("env", {})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([sys.executable, *arguments], env=environment, **pipes, **options)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_example_in_each_help_works_within_80_columns(cli, command):
    text = cli(command, "--help").out
    example = shlex.split(text.split("Example:")[1])
    assert example[:2] == ["srk", command]
    if command != "reproduce":  # It takes minutes, and has tests of its own.
        done = cli(*example[1:])
        assert done.status == 0
        text += done.out if "--to" not in example else ""
    assert max(map(len, text.split("\n"))) <= 80


@pytest.mark.parametrize(
    ("line", "status", "keys"),
    [
        ("verify dri1", 0, "holds exact failed repairs"),
        ("verify EM --order 2", 1, "holds exact failed repairs"),
        ("show EM", 0, "format A0 A1 A2 B0 B1 B2 alpha beta1 beta2 beta3 beta4 c0 c1 c2"),
        ("show NON", 0, "name step"),
        ("show RS1", 0, "format class calculus step B3 c2"),
        ("catalog", 0, "schemes"),
        ("classes", 0, "classes"),
        ("classes W2Ito", 0, "classes"),
        ("conditions --class W2Ito --order 1", 0, "conditions"),
        ("families --class W2Ito --stages 1 --order 1", 0, "families complete"),
        ("verify RI6 --class 2008", 0, "holds class repairs"),
        ("conditions --stages 2", 0, "conditions"),
        ("families", 0, "families empty"),
        ("families --rebuild", 0, "families empty matches_published"),
        ("derive order11 c1=-1", 0, "format alpha"),
        ("solve order11", 0, "solutions complete"),
        ("solve EM --order 2", 1, "solutions clash"),
        ("classify RI6", 0, "families"),
        ("order EM --noises 2", 0, "weak deterministic"),
        ("error RI6", 0, "norm trees"),
        ("error order21", 0, "norm trees"),
        ("optimize order21 --restarts 3", 0, "norm family tableau"),
        ("optimize 2bii --deterministic-order 3", 1, "norm family tableau"),
        ("stability EM NON", 0, "methods"),
        ("converge EM --problem sinh --steps 2,4 --paths 1e3 --backend numpy", 0, "runs orders"),
    ],
)
def test_json_is_one_document_with_the_promised_keys(cli, line, status, keys):
    done = cli(*line.split(), "--json")
    assert done.status == status
    assert set(keys.split()) <= set(done.json)
    if "--rebuild" not in line:
        assert max(map(len, cli(*line.split()).out.split("\n"))) <= 80


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("verify DRI2", "did you mean"),
        ("verify missing.json", "no such file"),
        ("verify .", "directory"),
        ("verify DRI1 --order 4", "from 1/2 to 3"),
        ("verify DRI1 --class RS", "the class RS has no beta3"),
        ("verify DRI1 --class W2", "unknown class"),
        ("families --class RS", "give --stages"),
        ("optimize 4aii --restarts 0", "--restarts must be"),
        ("optimize DRI1", "no symbols"),
        ("search DRI1", "no unknowns"),
        ("search NON", "without a tableau"),
        ("search --class SRI", "a class needs a number for --stages"),
        ("search --stages abab --bound 2", "--bound needs a number for --stages"),
        ("search --stages four", "--stages takes a number"),
        ("search --stages 0", "from 1 to 8"),
        ("search --stages 3 --outcomes 4", "--outcomes is for a random tableau"),
        ("search --class random --stages 3", "a word such as"),
        ("search --stages 3 --name x", "go with a SOURCE"),
        ("search 4aii --stages 3", "not both"),
        ("search --class RS --stages 4 --strong 1", "no strong order"),
        ("search --class SRA --stages 2 --bound 0", "positive number"),
        ("classify RS1", "those of the paper's class"),
        ("export DRI1 -o a.xlsx", "no format has that suffix"),
        ("export DRI1 --to csv -o a.pdf", "its suffix says otherwise"),
        ("derive 4aii -o a.tsv", "no format has that suffix"),
        ("export DI32 --to c --stepper", "drift-implicit, and an exported stepper has no solver"),
        ("verify DRI1 --tol -1", "not negative"),
        ("verify DRI1 --tol nan", "not a number"),
        ("conditions --stages 99", "from 1 to 8"),
        ("derive 4aii c3", "such as c3=1/2"),
        ("derive 4aii c3=1 c3=2", "twice"),
        ("derive 4aii c3=0", "needs c3 ≠ 0"),
        ("derive 4aii -o no/such/place.json", "directory does not exist"),
        ("classify NON", "without a tableau"),
        ("order DRI1 --noises 0", "whole number"),
        ("optimize c10=1", "name the family"),
        ("optimize 4aii --zero A3", "unknown block"),
        ("stability 4aii --plot a.png", "give them values"),
        ("export DRI1 --to cobol", "unknown format"),
        ("export DRI1 --to fortran --stepper", "no stepper"),
        ("export NON --to json", "--stepper"),
        ("converge DRI1 --problem sin --steps 4", "did you mean sinh"),
        ("converge DRI1 --problem sinh --steps 4,x", "whole numbers"),
        ("converge DRI1 --problem sinh --steps 4 --paths 10 --exact", "leave out paths"),
        ("converge DRI1 --problem sinh --steps 4 --plot a.txt", "end its name"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(cli, line, message):
    done = cli(*line.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_derive_export_and_verify_chain_through_files_and_pipes(cli, monkeypatch):
    assert cli("derive", "4aii", "c1=1", "c3=1/2", "-o", "member.json").status == 0
    latex = cli("export", "member.json", "--to", "latex").out
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(latex.encode())))
    assert cli("verify", "-", "--json").json["holds"]
    assert "is the input" in cli("export", "member.json", "--to", "c", "-o", "member.json").err


def test_exporting_a_tableau_that_fails_warns_on_standard_error(cli, file):
    done = cli("export", file("a.json", '{"alpha": [1]}'), "--to", "json")
    assert done.status == 0
    assert "warning" in done.err
    assert done.json["verified"].startswith("WARNING")


def test_a_failing_report_fits_80_columns_and_moves_no_cursor(cli, file):
    spoiled = DRI1.with_entries(
        {"B2[2,1]": "sqrt(7)", "B1[2,1]": "x + y"}, name="\x1b[2J" + "long " * 40
    )
    done = cli("verify", file("a.json", json.dumps(spoiled.to_dict())))
    assert (done.status, "\x1b" in done.out) == (1, False)
    assert max(map(len, done.out.split("\n"))) <= 80


def test_version(cli):
    assert cli("--version").out == f"srk-symbolic {srk.__version__}\n"


def test_verifying_imports_nothing_heavy_and_works_in_any_locale():
    script = "import sys, atexit, typer\n"  # Typer 0.16 itself imports Rich.
    script += "heavy = {'numpy', 'numba', 'scipy', 'matplotlib'} | {'rich'} - set(sys.modules)\n"
    script += "from srk_symbolic._cli import main\n"
    script += "atexit.register(lambda: print(heavy & set(sys.modules)))\n"
    out, err = process(
        "-c", script + "main(['verify', 'order21'])", env={"PYTHONIOENCODING": "ascii"}
    ).communicate()
    assert (out.split()[-1], err) == ("set()", "")


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_prints_the_results_so_far():
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    script += "from srk_symbolic import _cli, _progress\n"
    script += "_progress._SECONDS_BETWEEN_LINES = 0; _cli.main()"
    line = "converge DRI1 --problem sinh --steps 8 --paths 1e12 --json"
    with process("-c", script, *line.split()) as running:
        assert "sampling" in running.stderr.readline()
        running.send_signal(signal.SIGINT)
        out, err = running.communicate(timeout=60)
    assert (running.returncode, "Traceback" in err) == (130, False)
    assert 0 < json.loads(out)["runs"][0]["paths"] < 10**12


def test_a_closed_pipe_does_not_change_the_verdict():
    with process("-m", "srk_symbolic", "verify", "DRI1") as running:
        running.stdout.close()
        assert (running.stderr.read(), running.wait()) == ("", 0)


def test_a_file_that_shadows_one_of_our_packages_is_named_and_not_run(tmp_path):
    (tmp_path / "conditions.py").write_text("print('ran')")
    out, err = process("-c", "import srk_symbolic", cwd=tmp_path).communicate()
    assert not out
    assert "conditions.py hides the package 'conditions'" in err
