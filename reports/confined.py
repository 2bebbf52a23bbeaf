"""Reading and writing that stay inside a results folder, which may have come from anyone."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

from .folder_format import PARTIAL_SUFFIX


def is_inside(folder: Path, name: str) -> bool:
    """Whether the name leads, after every link and `..`, to a place in the folder."""
    try:
        return Path(os.path.realpath(folder / name)).is_relative_to(os.path.realpath(folder))
    except ValueError:  # a null character
        return False


def own_content(folder: Path, name: str) -> bytes | None:
    """None unless it is a readable, regular file in the folder, and no link."""
    path = folder / name
    with contextlib.suppress(OSError):
        if is_inside(folder, name) and not path.is_symlink() and path.is_file():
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
