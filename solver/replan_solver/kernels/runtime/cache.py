"""Compiled kernels on disk.

numba's own cache misses a change in a called function's file, and fails where it cannot write. Here a file's
name is a digest of all that went into it, so it is never stale, and it is read from wherever it is found.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, registry, serialize

from replan_solver.kernels.runtime.checked import CHECKED

_KERNELS = __name__.rsplit(".", 2)[0]
_IMPORT = re.compile(r"^from ([\w.]+) import", re.MULTILINE)
_KEEP_SECONDS = 30 * 86400


def folders() -> Iterator[Path]:
    """Where compiled kernels are looked for. New ones go to the first that takes them."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "replan"
    else:
        with contextlib.suppress(RuntimeError):
            yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "replan"
        yield Path(__file__).parent / "__pycache__"
    with contextlib.suppress(OSError):
        yield _private_temporary_folder()


def _private_temporary_folder() -> Path:
    if sys.platform == "win32":
        return Path(tempfile.gettempdir()) / "replan-kernels"
    folder = Path(tempfile.gettempdir()) / f"replan-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # What is in it gets executed, so nobody else may be able to write there.
    if status.st_uid != os.getuid() or status.st_mode & 0o022:
        raise PermissionError(folder)
    return folder


@functools.cache
def _source(module: str) -> str:
    return Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")


@functools.cache
def _digest(module: str) -> str:
    """Of the module, of what it imports from the kernels or its own package, and of the tool chain."""
    packages = (_KERNELS + ".", module.rpartition(".")[0] + ".")
    reached = [module]
    for name in reached:
        imported = set(_IMPORT.findall(_source(name))) & sys.modules.keys()
        reached += sorted(other for other in imported if other.startswith(packages) and other not in reached)
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    parts = [numba.__version__, sys.implementation.cache_tag, repr(processor), *map(_source, reached)]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The file of one kernel, which has one signature."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._stem = f"{function.__module__}.{function.__qualname__}{'.checked' if CHECKED else ''}"

    def _name(self) -> str:
        return f"{self._stem}-{_digest(self._module)}.kernel"

    def _read(self) -> bytes | None:
        for folder in folders():
            with contextlib.suppress(OSError):
                content = (folder / self._name()).read_bytes()
                if hashlib.sha256(content[32:]).digest() == content[:32]:
                    return content[32:]
        return None

    def is_stored(self) -> bool:
        return self._read() is not None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        content = self._read()
        if content is None:
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, compiled: Any) -> None:
        content = serialize.dumps(compiled._reduce())
        for folder in folders():
            with contextlib.suppress(OSError):
                self._write(folder, hashlib.sha256(content).digest() + content)
                return

    def _write(self, folder: Path, content: bytes) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f"{self._name()}.{os.getpid()}"
        draft.write_bytes(content)
        draft.replace(folder / self._name())
        for other in folder.glob(f"{self._stem}-*"):
            if other.stat().st_mtime < time.time() - _KEEP_SECONDS:
                other.unlink(missing_ok=True)
