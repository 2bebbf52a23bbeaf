"""Reading and writing that stay inside a results folder, which may have come from anyone."""

import contextlib
import errno
import os
from pathlib import Path

from .folder_format import PARTIAL_SUFFIX
from .own_files import own_file


def own_content(folder: Path, name: str) -> bytes | None:
    """None unless it is a readable, regular file in the folder, and no link."""
    with contextlib.suppress(OSError):
        if not (path := own_file(folder, name)).is_symlink():
            return path.read_bytes()
    return None


def replace_file(folder: Path, name: str, content: bytes) -> None:
    """Write a file whole or not at all. A link of that name is replaced, and never followed.

    `name` is in the folder or in one of its subfolders, which must not be a link.
    """
    path = folder / name
    if path.parent != folder:
        if path.parent.is_symlink():
            reason = f"{path.parent.name}/ is a symbolic link, which is not followed"
            raise OSError(errno.ELOOP, reason)
        path.parent.mkdir(exist_ok=True)
    partial = path.with_name(path.name + PARTIAL_SUFFIX)
    partial.unlink(missing_ok=True)  # it may be a link
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
