"""The source files that a file's machine code may depend on: all of ours that it imports."""

import hashlib
import re
from functools import cache
from pathlib import Path

# Parsing every file properly would add a tenth of a second to each start.
_IMPORT = re.compile(r"^[ \t]*from (\.+|ogabench\.)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PACKAGE = Path(__file__).parents[2]


@cache
def sources_digest(file: Path) -> str:
    reached, waiting = set(), [file]
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _imported(path)
    digest = hashlib.sha256()
    for path in sorted(reached):
        digest.update(_text(path).encode())
    return digest.hexdigest()[:16]


@cache
def _text(file: Path) -> str:
    return file.read_text("utf-8")


@cache
def _imported(file: Path) -> list[Path]:
    modules = []
    for start, dotted, names in _IMPORT.findall(_text(file)):
        root = _PACKAGE if start == "ogabench." else file.parents[len(start) - 1]
        module = root.joinpath(*dotted.split("."))
        modules.append(module)
        if module.is_dir():
            modules += [module / name for name in re.findall(r"\w+", names)]
    files = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py") for path in modules)
    return [path for path in files if path.is_file()]
