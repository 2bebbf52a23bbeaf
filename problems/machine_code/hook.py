"""Put our cache in place as soon as Numba is imported, which commands such as `list` never do."""

import sys
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType


@cache
def take_over_caching() -> None:
    if "numba" in sys.modules:
        _install()
    else:
        sys.meta_path.insert(0, _NumbaFinder())


def _install() -> None:
    from .function_cache import install

    install()


class _NumbaFinder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "numba.core.dispatcher":
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _InstallingLoader(name, spec.loader.path)
        return spec


class _InstallingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _install()
