"""The lock that suits a folder's file system."""

import contextlib
import errno
import os
import sys
import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock

from ogabench.reports.folder_format import LOCK_FILE

# A name of its own: a soft lock is held while its file exists, and the usual lock's file stays.
SOFT_LOCK_FILE = f"{LOCK_FILE}.soft"
LOCK_FILES = (LOCK_FILE, SOFT_LOCK_FILE)


def lock_for(folder: Path) -> BaseFileLock:
    for path in (folder / name for name in LOCK_FILES):
        with contextlib.suppress(FileNotFoundError):
            # Locking empties the file, whatever else it is a name of.
            if path.is_symlink() or not path.is_file() or os.stat(path).st_nlink > 1:
                path.unlink()
    if _has_flock(folder):
        return FileLock(folder / LOCK_FILE)
    return SoftFileLock(folder / SOFT_LOCK_FILE)


def _has_flock(folder: Path) -> bool:
    """Lustre and NFS may be mounted without it. filelock knows only one of the ways they say so."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
    return True
