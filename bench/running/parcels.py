"""A task in the form in which it travels. Only the process that solves it opens it."""

import contextlib
import dataclasses
import io
import pickle
import sys
import threading
from collections.abc import Mapping
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ogabench.problems.user_code.importing import serve
from ogabench.problems.user_code.mentions import mentions
from ogabench.problems.user_code.modules import Modules, Source, is_library

from ..planning.plan import Case, Task

_pickling = threading.Lock()  # cloudpickle has one list of the modules that go by value


class Parcel(NamedTuple):
    keys: list[str]  # of the rows that are wanted
    sources: Mapping[str, Source]
    case: bytes = b""
    rest: bytes = b""
    failure: str = ""  # why the task could not be packed

    @classmethod
    def of(cls, task: Task) -> "Parcel":
        keys, modules = list(task.keys.values()), Modules()
        try:
            with _pickling:
                case = _pickled_case(task.case, modules)
                rest = cloudpickle.dumps(dataclasses.replace(task, case=None, sources={}))  # type: ignore[arg-type]
        except Exception as error:
            reason = f"the problem or solver cannot be sent to a worker process: {error}"
            return cls(keys, {}, failure=reason)
        return cls(keys, {**modules.sources, **task.sources}, case, rest)

    def opened(self) -> Task:
        serve(self.sources)
        return dataclasses.replace(pickle.loads(self.rest), case=pickle.loads(self.case))


def _pickled_case(case: Case, modules: Modules) -> bytes:
    """A problem's callables go as they are in memory, where they were checked and fingerprinted.

    Pickled by name, they would be read again from their files, and a changed global be lost.
    """
    buffer = io.BytesIO()
    pickler = _ByValue(buffer, modules)
    try:
        with contextlib.suppress(Exception):  # some module holds what cannot be pickled
            pickler.dump(case)
            return buffer.getvalue()
    finally:
        for module in pickler.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return cloudpickle.dumps(case)


class _ByValue(cloudpickle.Pickler):
    """Copies users' functions, classes and modules, and notes the sources that they may import."""

    def __init__(self, file: io.BytesIO, modules: Modules) -> None:
        super().__init__(file)
        self._modules = modules
        self.registered: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType | type | ModuleType):
            name = value.__name__ if isinstance(value, ModuleType) else value.__module__
            path = getattr(sys.modules.get(name), "__file__", None)
            if name and not is_library(name, path):
                self._take(value, name, is_source=bool(path and path.endswith(".py")))
        return super().reducer_override(value)

    def _take(self, value: Any, name: str, is_source: bool) -> None:
        self._modules.add(name)
        if isinstance(value, FunctionType):
            package = value.__globals__.get("__package__") or ""
            self._modules.follow(mentions(value.__code__), package)
        if is_source and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self.registered.append(sys.modules[name])
