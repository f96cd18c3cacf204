"""Find the folders in which compiled kernels are cached, which are those of numba's own cache."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numba


def _user_cache() -> str:
    if sys.platform == "win32":
        return os.path.expandvars(r"%LOCALAPPDATA%\numba\Cache")
    if sys.platform == "darwin":
        return os.path.expanduser("~/Library/Caches/numba")
    return os.path.expanduser(os.path.join(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "numba"))


def cache_folders(source: Path) -> list[Path]:
    """List the folders for a file's kernels: under ``NUMBA_CACHE_DIR``, beside the file, and the user's."""
    package = Path(os.path.abspath(source)).parent
    name = f"{package.name}_{hashlib.sha1(os.fsencode(package), usedforsecurity=False).hexdigest()}"
    folders = [Path(numba.config.CACHE_DIR, name)] if numba.config.CACHE_DIR else []
    folders.append(package / "__pycache__")
    if os.path.isabs(user_cache := _user_cache()):  # a user may have no home folder
        folders.append(Path(user_cache, name))
    return folders


def first_writable(folders: Iterable[Path]) -> Path | None:
    """Return the first folder that exists or can be made, and in which a file can be written."""
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None
