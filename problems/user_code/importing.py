"""Import modules from sources that were read earlier, and say where users' code failed.

So a row comes from the very code that its key was made of: a later edit, a stale .pyc file and a
worker's own disk play no part.
"""

import ast
import builtins
import importlib
import importlib.util
import linecache
import re
import sys
import traceback
import uuid
from collections.abc import Mapping
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from .modules import PRIVATE_PACKAGE, Modules, Source, is_library, served

_NUMBA_DECORATORS = {"jit", "njit", "vectorize", "guvectorize", "cfunc"}
_LONGEST_TEXT = 600  # of an error, so that its place still fits in a row's message


def serve(sources: Mapping[str, Source]) -> None:
    """From now on, these modules are imported from these sources."""
    served.update(sources)
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


def import_file(path: Path) -> ModuleType:
    """Run a file afresh. It may import its neighbours, as a script may.

    They go into a package of their own, so two folders may each have a helpers.py, and nothing else
    in this process comes to import from the folder.
    """
    package = PRIVATE_PACKAGE + uuid.uuid4().hex
    name = f"{package}.{path.stem.replace('.', '_')}"
    root = Source(str(path.with_name("__init__.py")), b"")
    serve({package: root, name: Source(str(path), path.read_bytes())})
    modules = Modules()
    modules.add(name)
    serve({key: source for key, source in modules.sources.items() if key.startswith(package)})
    return importlib.import_module(name)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in served or not served[name].path.endswith(".py"):
            return None  # a compiled module can only be loaded from its file
        file = served[name].path
        is_plain_folder = not served[name].content and not name.startswith(PRIVATE_PACKAGE)
        if is_plain_folder and (spec := PathFinder.find_spec(name, path)) and not spec.origin:
            return spec  # such a package may have further folders
        folders = [str(Path(file).parent)] if served[name].is_package else None
        return importlib.util.spec_from_file_location(
            name, file, loader=_Loader(name, file), submodule_search_locations=folders
        )


class _Loader(SourceFileLoader):
    def get_source(self, fullname: str) -> str:
        return importlib.util.decode_source(served[self.name].content)

    def get_code(self, fullname: str | None) -> CodeType:
        tree = ast.parse(served[self.name].content, self.path)
        # Numba's cache on disk overlooks edits to other files, and needs this one to be there.
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            if getattr(call.func, "attr", getattr(call.func, "id", "")) in _NUMBA_DECORATORS:
                call.keywords = [keyword for keyword in call.keywords if keyword.arg != "cache"]
        return compile(tree, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        package = self.name.partition(".")[0]
        if package.startswith(PRIVATE_PACKAGE):
            own_import = partial(_import_with_neighbours, package)
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": own_import}
        super().exec_module(module)


def _import_with_neighbours(
    package: str,
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> ModuleType:
    top = f"{package}.{name.partition('.')[0]}"
    if level or top not in served:
        return __import__(name, globals, locals, fromlist, level)
    module = __import__(f"{package}.{name}", fromlist=fromlist)
    return module if fromlist else sys.modules[top]


def place_of(error: BaseException) -> str:
    """The last line of users' code that led to the error, as "mine.py, line 7: ...", or ""."""
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return f"{error.filename}, line {error.lineno}: {(error.text or '').strip()}"
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        module, file = frame.f_globals.get("__name__") or "", frame.f_code.co_filename
        if file.startswith("<") or (module not in served and is_library(module, file)):
            continue
        if module in served and served[module].path == file:
            line = served[module].content.splitlines()[number - 1].decode(errors="replace")
        else:
            line = linecache.getline(file, number)
        return f"{file}, line {number}: {line.strip() or frame.f_code.co_qualname}"
    return ""


def explained(error: BaseException) -> str:
    """The error in one line, with its place in users' code if it has one."""
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    text = f"{type(error).__name__}: {text[:_LONGEST_TEXT]}".removesuffix(": ")
    text = re.sub(rf"{PRIVATE_PACKAGE}\w+\.?", "", text)
    if isinstance(error, ModuleNotFoundError):
        text += "; install it or, for a file beside the solver, use a plain `import` statement"
    return f"{text} (in {place})" if (place := place_of(error)) else text
