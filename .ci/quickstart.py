"""Set up a virtual environment in the checkout, then run the demo, the tests or Sphinx.

python3 .ci/quickstart.py demo
python3 .ci/quickstart.py test [PYTEST ARGUMENTS]
python3 .ci/quickstart.py test-lowest   (with the oldest versions that pyproject.toml allows)
python3 .ci/quickstart.py docs          (build the site in site/)
"""

import os
import shlex
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DEMO = [
    "verify DRI1",
    "derive 4aii c1=1 c3=1 c4=1 c5=0 c6=0 c7=0 c8=0 c9=0 c10=3/4 c11=1/4 c12=1/12 c13=-2/7"
    " --name mine -o mine.json",
    "export mine.json --to latex",
    "converge mine.json DRI1 --problem sinh --steps 32,64,128 --exact",
]


def environment(name: str, *requirements: str) -> Path:
    """The environment's Python, with the checkout and the requirements installed."""
    python = ROOT / name / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    print(f"Installing into {name} ...", flush=True)
    if not python.exists() or not any(python.parent.glob("pip*")):
        venv.create(ROOT / name, with_pip=True, symlinks=os.name != "nt")
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    done = subprocess.run([*pip, "--editable", *requirements], cwd=ROOT, stderr=subprocess.PIPE)
    if done.returncode:  # Only then are pip's warnings of any use.
        sys.stderr.buffer.write(done.stderr)
    done.check_returncode()
    return python


def lowest_versions() -> list[str]:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    allowed = [*project["dependencies"], *extras["dask"], *extras["test"]]
    return [requirement.replace(">=", "==") for requirement in allowed]


def main(job: str = "", *arguments: str) -> int:
    if job == "demo":
        python = environment(".venv", ".")
        with tempfile.TemporaryDirectory() as scratch:
            for line in DEMO:
                print(f"\n$ srk {line}", flush=True)
                command = [python, "-m", "srk_symbolic", *shlex.split(line)]
                subprocess.run(command, cwd=scratch, check=True)
        print(f"\nThe command is {python.with_name('srk').relative_to(ROOT)}; try it with --help.")
        return 0
    if job == "docs":
        sphinx = [environment(".venv", ".[docs]"), "-m", "sphinx", "-W", "--keep-going", "-q", "-E"]
        subprocess.run([*sphinx, "-c", "docs", ".", "site"], cwd=ROOT, check=True)
        print(f"Open {ROOT / 'site' / 'index.html'}")
        return 0
    if job == "test":
        python = environment(".venv", ".[test]")
    elif job == "test-lowest":
        python = environment(".venv-lowest", ".", *lowest_versions())
    else:
        sys.exit(__doc__)
    return subprocess.run([python, "-m", "pytest", "-q", *arguments], cwd=ROOT).returncode


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("srk-symbolic needs Python 3.11 or later.")
    try:
        sys.exit(main(*sys.argv[1:]))
    except subprocess.CalledProcessError as failure:
        sys.exit(failure.returncode)
