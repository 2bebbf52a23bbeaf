"""A results folder may come from anyone, so no name in it is followed to a file elsewhere."""

import errno
import os
from pathlib import Path, PureWindowsPath


class NotOwnFile(OSError):
    def __init__(self, reason: str) -> None:
        super().__init__(errno.EINVAL, reason)


def own_file(folder: Path, name: object) -> Path:
    """The path of a plain file in the folder, which need not exist."""
    if not isinstance(name, str) or not name.isprintable():
        raise NotOwnFile("that is no file's name")
    # Read as on Windows, where both slashes separate and a drive may lead: the stricter reading.
    spelled = PureWindowsPath(name)
    if spelled.anchor or ".." in spelled.parts:
        raise NotOwnFile("it lies outside the folder")
    path = folder / name
    if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
        raise NotOwnFile("a link leads from it out of the folder")
    if os.path.exists(path) and not os.path.isfile(path):  # reading a pipe would never end
        raise NotOwnFile("it is not a plain file")
    return path
