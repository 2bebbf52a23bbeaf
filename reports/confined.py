"""Reading and writing that stay inside a results folder, which may have come from anyone."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

from .folder_format import PARTIAL_SUFFIX
from .own_files import own_file


def own_content(folder: Path, name: str) -> bytes | None:
    """None unless it is a readable, regular file in the folder, and no link."""
    with contextlib.suppress(OSError):
        if not (path := own_file(folder, name)).is_symlink():
            return path.read_bytes()
    return None


@contextlib.contextmanager
def replacing(folder: Path, name: str) -> Iterator[Path]:
    """A new, empty file to fill, which then takes the place of `name`, or of a link so named.

    `name` is in the folder or in one of its subfolders, which must not be a link.
    """
    path = folder / name
    if path.parent != folder:
        if path.parent.is_symlink():
            reason = f"{path.parent.name}/ is a symbolic link, which is not followed"
            raise OSError(errno.ELOOP, reason)
        path.parent.mkdir(exist_ok=True)
    partial = path.with_name(path.name + PARTIAL_SUFFIX)
    partial.unlink(missing_ok=True)
    partial.touch(exist_ok=False)
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
