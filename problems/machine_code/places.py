"""The folders in which machine code is kept."""

import contextlib
import hashlib
import os
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

from numba.core import config
from numba.misc.appdirs import AppDirs


def places(source: Path) -> Iterator[Path]:
    """The folders for one source file, best first. Any of them may be read-only."""
    name = f"{source.stem}-{hashlib.sha256(os.fsencode(source)).hexdigest()[:12]}"
    if chosen := getattr(config, "CACHE_DIR", ""):
        yield Path(chosen, "ogabench", name)
        return
    yield source.parent / "__pycache__" / f"{source.stem}.numba"
    user_cache = Path(AppDirs("numba", appauthor=False).user_cache_dir)
    if user_cache.is_absolute():  # with no home it is ~/..., a folder in the current one
        yield user_cache / "ogabench" / name
    if scratch := _private_scratch():
        yield scratch / name


def _private_scratch() -> Path | None:
    """Whoever can write to the cache can run code as this user, so nobody else may."""
    with contextlib.suppress(OSError, AttributeError):  # Windows has no getuid
        folder = Path(tempfile.gettempdir(), f"ogabench-cache-{os.getuid()}")
        if folder.parent == Path.cwd():  # tempfile's last resort, and maybe a colleague's folder
            return None
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid == os.getuid() and stat.S_ISDIR(found.st_mode) and not found.st_mode & 0o77:
            return folder
    return None
