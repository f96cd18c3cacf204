"""Cache compiled kernels on disk, and load one only if it is undamaged and all its sources are unchanged.

Numba's own cache checks only the file that defines a kernel, although constants and functions from other
files are compiled into it. The entries of this cache have their own file names, so numba's entries are never
read.

A wheel may include kernels that were compiled for a baseline processor. They are used until the cache holds
kernels for the user's processor.
"""

import hashlib
import inspect
import json
import os
import re
import shutil
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba

from .folders import cache_folders, first_writable
from .internals import Processor, deserialized, host_processor, serialized

_RELATIVE_IMPORT = re.compile(rb"^[ \t]*from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DIGEST_BYTES = hashlib.sha256().digest_size
#: Where a wheel has its kernels, and the file there that names their processor.
SHIPPED_FOLDER, PROCESSOR_FILE = Path(__file__).with_name("compiled"), "processor.json"


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes()


def _module_file(stem: Path) -> Path | None:
    return next(filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")), None)


@cache
def _imports(path: Path) -> tuple[Path, ...]:
    """List the file of each name that a file imports: a module, or else what the name is taken from."""
    files = []
    for dots, module, names in _RELATIVE_IMPORT.findall(_source(path)):
        base = path.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        inner = (
            [_module_file(base / name.decode()) for name in re.findall(rb"\w+", names)]
            if base.is_dir()
            else [None]
        )
        files += [file or _module_file(base) for file in inner]
    return tuple(filter(None, files))


@cache
def source_stamp(path: Path) -> bytes:
    """Hash a file and every file of the package that it imports, however indirectly."""
    files = [path]
    for file in files:
        files += [found for found in dict.fromkeys(_imports(file)) if found not in files]
    return hashlib.sha256(b"\0".join(map(_source, files))).digest()


@cache
def _shipped_processor(host: Processor) -> Processor | None:
    """Return the processor of the wheel's kernels, if there are any and the host has all its features."""
    with suppress(OSError, ValueError):
        platform, name, features = json.loads((SHIPPED_FOLDER / PROCESSOR_FILE).read_text())
        if platform == host[0] and set(features.split(",")) <= set(host[2].split(",")):
            return platform, name, features
    return None


def ship(cache_folder: str) -> None:
    """Copy a cache into the package, for a wheel. It must be for the processor that numba now targets."""
    SHIPPED_FOLDER.mkdir(exist_ok=True)
    for entry in Path(cache_folder).rglob("*.kernel"):
        shutil.copy(entry, SHIPPED_FOLDER)
    (SHIPPED_FOLDER / PROCESSOR_FILE).write_text(json.dumps(host_processor()))


class KernelCache:
    """One file for each signature of a kernel: a checksum over sources and code, and then the code.

    Entries are read from every cache folder, and written to the first that is writable. So kernels that
    one user compiled serve the others.

    Raises:
        OSError: The kernel's source cannot be read.
    """

    #: Whether a wheel's kernels may be loaded.
    uses_shipped = True

    def __init__(self, function: Callable[..., Any], host: Processor) -> None:
        source = Path(inspect.getfile(function))
        self._host = host
        self._stamp = source_stamp(source)
        self._folders = cache_folders(source)
        self.name = f"{function.__module__}.{function.__qualname__}"

    @cached_property
    def folder(self) -> Path | None:
        """The folder to write to, or None if none is writable."""
        return first_writable(self._folders)

    @property
    def cache_path(self) -> str:
        """The folder, as numba asks for it."""
        return str(self.folder)

    def file_name(self, signature: Any, processor: Processor | None = None) -> str:
        """Name an entry after all that it was compiled for, by default on this processor."""
        python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
        key = repr((signature, processor or self._host, python, numba.__version__, llvmlite.__version__))
        return f"{self.name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"

    def _checksum(self, entry: Path, code: bytes) -> bytes:
        return hashlib.sha256(self._stamp + entry.name.encode() + code).digest()

    def _read(self, entry: Path) -> bytes | None:
        with suppress(OSError):
            data = entry.read_bytes()
            checksum, code = data[:_DIGEST_BYTES], data[_DIGEST_BYTES:]
            if checksum == self._checksum(entry, code):
                return code
        return None

    def code(self, signature: Any) -> bytes | None:
        """Return an entry for this processor, or else the wheel's, if one is whole and up to date."""
        name = self.file_name(signature)
        entries = [folder / name for folder in self._folders]
        if self.uses_shipped and (baseline := _shipped_processor(self._host)):
            entries.append(SHIPPED_FOLDER / self.file_name(signature, baseline))
        return next(filter(None, map(self._read, entries)), None)

    def store(self, signature: Any, code: bytes) -> None:
        """Replace the entry in one step. A full or read-only disk only costs the next process time."""
        if self.folder is None:
            return
        entry = self.folder / self.file_name(signature)
        if self._read(entry) == code:
            return
        scratch = entry.with_name(f"{uuid.uuid4().hex}.tmp")
        with suppress(OSError):
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                scratch.write_bytes(self._checksum(entry, code) + code)
                os.replace(scratch, entry)
            finally:
                scratch.unlink(missing_ok=True)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled kernel, or None so that numba compiles it."""
        code = self.code(sig)
        return None if code is None else deserialized(code, target_context)

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep a kernel that numba has compiled."""
        if code := serialized(cres):
            self.store(sig, code)

    def flush(self) -> None:
        """Do nothing when numba compiles again, since an entry that is out of date is never loaded."""
