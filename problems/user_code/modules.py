"""Tell users' modules from installed libraries, and find their sources without importing them."""

import ast
import contextlib
import hashlib
import importlib.util
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from importlib import metadata
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import NamedTuple

from .mentions import Mentions, mentions

# The neighbours of a solver's file are imported into a package whose name starts so.
PRIVATE_PACKAGE = "_ogabench_file_"
# A neighbour of such a name would give a solver other classes than those that it is handed.
_NEVER_NEIGHBOURS = {"ogabench", "numpy", "scipy", *sys.stdlib_module_names}


class Source(NamedTuple):
    path: str
    content: bytes

    @property
    def is_package(self) -> bool:
        return Path(self.path).name == "__init__.py"


served: dict[str, Source] = {}  # by module; this process imports these in place of the files


def is_library(module: str, path: str | None) -> bool:
    """Whether the module is ours, Python's or an installed one."""
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names and (not path or path.startswith(sys.base_prefix)):
        return True
    return top == "ogabench" or bool({"site-packages", "dist-packages"} & {*Path(path or "").parts})


class Modules:
    """The modules that some code reaches by its imports, and by theirs.

    `own_package` counts as the user's even if it is installed: a plug-in that is being worked on
    keeps its version number from one edit to the next.
    """

    def __init__(self, own_package: str = "") -> None:
        self.sources: dict[str, Source] = {}
        self.versions: dict[str, str] = {}  # of libraries
        self.mentions: dict[str, Mentions] = {}  # of each source
        self.has_missing = False  # some import was not found
        self._own_package = own_package if own_package != "ogabench" else ""

    def is_library(self, module: str, path: str | None) -> bool:
        top = module.partition(".")[0]
        is_own = top.startswith(PRIVATE_PACKAGE) or top == self._own_package
        return not is_own and is_library(module, path)

    def add(self, name: str) -> None:
        if name in self.sources or name in self.versions or name in ("", "__main__"):
            return
        parent, _, child = name.rpartition(".")
        path: Path | None = None
        if parent:
            self.add(parent)
            if parent in self.sources and self.sources[parent].is_package:
                path = _file_of(Path(self.sources[parent].path).with_name(child))
        elif name not in served:
            path = self._top_level_file(name)
        if name in served:
            self.sources[name] = served[name]
        elif path:
            self.sources[name] = Source(str(path), path.read_bytes() if path.is_file() else b"")
        else:
            return
        source = self.sources[name]
        if found := _source_mentions(source):
            self.mentions[name] = found
            self.follow(found, name if source.is_package else parent)

    def follow(self, found: Mentions, package: str) -> None:
        """Add what is imported by some code in this package."""
        # `from package import *` imports the modules that the package lists.
        listed = [f".{text}" for text in found.texts if text.isidentifier()]
        for name in sorted([*found.imports, *(listed if "__all__" in found.names else ())]):
            with contextlib.suppress(ImportError):  # a relative import that leads nowhere
                self.add(self._absolute(name, package))

    def _absolute(self, name: str, package: str) -> str:
        root, top = package.partition(".")[0], name.partition(".")[0]
        if root.startswith(PRIVATE_PACKAGE) and top and top not in _NEVER_NEIGHBOURS:
            path = _file_of(Path(served[root].path).with_name(top))
            # As in Python, a plain folder yields to any other module of its name.
            if f"{root}.{top}" in served or (path and (path.is_file() or not _origin(top))):
                return f"{root}.{name}"
        return importlib.util.resolve_name(name, package)

    def _top_level_file(self, name: str) -> Path | None:
        if name == "ogabench" or name in sys.builtin_module_names:
            return None
        origin = _origin(name)
        if origin and not self.is_library(name, origin):
            return Path(origin)
        if name not in sys.stdlib_module_names:
            self.has_missing |= not origin
            self.versions[name] = _version(name, _modified(origin)) if origin else "missing"
        return None


def unsaved_settings(sources: Mapping[str, Source]) -> Iterator[str]:
    """Where a module's `NAME = 3` is not NAME's value in this process, and no source changes it."""
    trees = {name: ast.parse(one.content) for name, one in sources.items() if _source_mentions(one)}
    assignments = Counter(
        node.id if isinstance(node, ast.Name) else node.attr
        for tree in trees.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store)
    )
    for module, tree in trees.items():
        space = getattr(sys.modules.get(module), "__dict__", {})
        for statement in tree.body:
            match statement:
                case ast.Assign([ast.Name(name)], ast.Constant(written)) if assignments[name] == 1:
                    if isinstance(value := space.get(name), int | float | str) and value != written:
                        path = sources[module].path
                        yield f"{name} is {value!r} in this session, but {written!r} in {path}"


def _origin(name: str) -> str | None:
    """The file of a top-level module."""
    with contextlib.suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(name):
            folders = list(spec.submodule_search_locations or ())
            if spec.has_location:
                return spec.origin
            return os.path.join(folders[0], "__init__.py") if folders else None
    return None


def _file_of(stem: Path) -> Path | None:
    """The file of a module. A plain folder stands for a package with an empty __init__.py."""
    package = stem / "__init__.py"
    files = [package, *(Path(f"{stem}{suffix}") for suffix in (*EXTENSION_SUFFIXES, ".py"))]
    return next(filter(os.path.isfile, files), package if os.path.isdir(stem) else None)


@lru_cache(maxsize=1024)
def _source_mentions(source: Source) -> Mentions | None:
    """None for a compiled module; and for a syntax error, which its import will report."""
    with contextlib.suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return mentions(compile(source.content, source.path, "exec", dont_inherit=True))
    return None


def _modified(path: str) -> float:
    return os.path.getmtime(path) if os.path.exists(path) else 0


@cache
def _version(name: str, modified: float) -> str:
    """`modified` renews the cache when a library is upgraded under a running notebook."""
    with contextlib.suppress(metadata.PackageNotFoundError):
        return _installation(name)
    distributions: Iterable[str] = metadata.packages_distributions().get(name, ())  # slow
    return " ".join(sorted(map(_installation, distributions))) or str(modified)


def _installation(name: str) -> str:
    """The version, and a hash of the files: one's own package is often reinstalled as it was."""
    distribution = metadata.distribution(name)
    record = (distribution.read_text("RECORD") or "").splitlines()
    code = sorted(line for line in record if re.match(r"[^.,][^,]*\.(py|so|pyd),", line))
    return f"{distribution.version} {hashlib.sha256(str(code).encode()).hexdigest()[:16]}"
