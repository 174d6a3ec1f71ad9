"""Compiled kernels, kept on disk between runs.

Numba loads whatever its cache holds, and damaged machine code can crash or, worse, run. So each
kernel has a directory with a checksum of its files, and one that does not match is built again.
"""

import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import numba
from numba.core.registry import cpu_target

_SIGNATURE = (
    "void(uint64, int64, int64, "
    "float64[::1], uint64[::1], float64[::1], float64[:, ::1], float64[:, :, ::1])"
)
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": False}
_CHECKSUM = "checksum"

_compiled: dict[str, Callable[..., None]] = {}
_lock = threading.Lock()


def cache_directory() -> Path:
    if chosen := os.environ.get("SRK_CACHE_DIR"):
        return Path(chosen).absolute()
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return (Path(base) if base else Path.home() / ".cache").absolute() / "srk-symbolic"


def compiled(source: str) -> Callable[..., None]:
    """The kernel that ``source`` defines: from memory, from the cache, or compiled now."""
    with _lock:
        if source not in _compiled:
            try:
                _compiled[source] = _through_cache(source)
            except Exception:  # A cache may fail in any way; a real error recurs just below.
                _compiled[source] = _compile(source, "srk_kernel", None)
        return _compiled[source]


def _through_cache(source: str) -> Callable[..., None]:
    machine, here = cpu_target.target_context.codegen().magic_tuple(), Path(__file__).parent
    writers = [
        *sorted(here.glob("*.py")),
        here.parent / "stream.py",
        here.parent / "graphs/graph.py",
    ]
    helpers = [hashlib.sha256(file.read_bytes()).digest() for file in writers]
    identity = (source, helpers, _OPTIONS, numba.__version__, sys.version, machine)
    name = "srk_kernel_" + hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    home = cache_directory() / name
    # Load from a copy: given a read-only folder, Numba would use its own, which has no checksum.
    with tempfile.TemporaryDirectory() as scratch:
        if _copy_is_intact(home, Path(scratch)):
            return _compile(source, name, Path(scratch))
    home.parent.mkdir(parents=True, exist_ok=True)
    # Built aside and moved into place, so that no other process sees half an entry.
    with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
        draft = Path(scratch, name)
        draft.mkdir()
        (draft / "kernel.py").write_text(source)
        kernel = _compile(source, name, draft)
        try:
            (draft / _CHECKSUM).write_text(_checksum(draft))
            shutil.rmtree(home, ignore_errors=True)
            draft.rename(home)
        except OSError:
            pass  # Another process got there first.
    return kernel


def _checksum(home: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted(home.rglob("*")):
        if file.is_file() and file.name != _CHECKSUM:
            digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()


def _copy_is_intact(home: Path, copy: Path) -> bool:
    """Copy an entry with its times, which Numba compares, but without its permissions."""
    try:
        for file in filter(Path.is_file, home.rglob("*")):
            target, status = copy / file.relative_to(home), file.stat()
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
            os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
        return (copy / _CHECKSUM).read_bytes() == _checksum(copy).encode()
    except OSError:
        return False


def _compile(source: str, name: str, home: Path | None) -> Callable[..., None]:
    module = sys.modules[name] = ModuleType(name)
    # The text that runs is the one just generated; the file only tells Numba where to cache.
    exec(compile(source, str(home / "kernel.py") if home else name, "exec"), module.__dict__)
    # With NUMBA_CACHE_DIR set, Numba would keep the files elsewhere, outside the checksum.
    elsewhere, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ""
    try:
        return numba.njit(_SIGNATURE, cache=home is not None, **_OPTIONS)(module.kernel)
    finally:
        numba.config.CACHE_DIR = elsewhere
