"""The files that a results folder names. It may have come from anyone, so no name is trusted."""

from pathlib import Path
from typing import Any

import numpy as np

from ogabench.problems.box import Box
from ogabench.problems.equation import Domain
from ogabench.problems.errors import InputError
from ogabench.problems.geometry.mesh import Mesh
from ogabench.reports.confined import is_inside


def named_file(folder: Path, name: str) -> Path:
    if not isinstance(name, str) or not is_inside(folder, name):
        raise InputError(
            f"{folder} names the file {name!r}, which is outside it; run the study again"
        )
    if (folder / name).exists() and not (folder / name).is_file():
        raise InputError(f"{folder / name} is not a file; run the study again")
    return folder / name


def saved_domain(folder: Path, statement: dict[str, Any]) -> Domain:
    """The domain of one of the problems in study.json."""
    if statement["mesh"] is None:
        return Box(np.array(statement["bounds"]))
    path = named_file(folder, statement["mesh"])
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return Mesh(arrays["vertices"], arrays["cells"])
    except Exception as error:
        raise InputError(f"{path}: cannot read this mesh ({error}); run the study again") from None
