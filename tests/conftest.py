import gc
import json
import os
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, Phase, settings

from srk_symbolic._cli import main

# Each core already has a worker, and BLAS threads that wait for a core are very slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The workers' C library then reuses large arrays, instead of asking the system for fresh pages.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 << 20))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(256 << 20))

# XLA's older code generator compiles faster. A version that lacks the flag would abort on it.
with suppress(PackageNotFoundError):
    if version("jaxlib") == "0.10.2":
        os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")

# With SymPy, Numba and JAX loaded, frequent collections of garbage take much of the time.
gc.set_threshold(200_000, 50, 100)

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # Shrinking exact arithmetic takes minutes.
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


# These generate the same conditions, derivations and compiled loops, which a process keeps.
SHARING_ALGEBRA = (
    *("test_classes.py", "test_generated.py", "test_verify.py", "test_fits.py"),
    *("test_numerics.py", "test_optimize.py", "test_search.py", "test_solve.py", "test_rebuild.py"),
    *("test_agreement.py", "test_diagnosis.py", "test_docs.py", "_designing.py"),
)


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.name in SHARING_ALGEBRA or "--rebuild" in item.name:
            item.add_marker(pytest.mark.xdist_group("algebra"))


def pytest_sessionfinish():
    gc.freeze()  # Or pytest spends seconds collecting garbage just before the process ends.


@pytest.fixture(autouse=True, scope="session")
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # The workers of one run share a cache, so that each kernel is compiled once.
        own = tmp_path_factory.getbasetemp()
        shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
        patch.setenv("SRK_CACHE_DIR", str(shared / "kernels"))
        patch.setenv("MPLBACKEND", "agg")
        yield


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in a scratch directory."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main(list(map(str, arguments)))
        return Outcome(end.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes under a name, and returns the path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
