"""A problem's domain, from its results folder."""

from pathlib import Path
from typing import Any

import numpy as np

from ogabench.problems.box import Box
from ogabench.problems.equation import Domain
from ogabench.problems.errors import InputError
from ogabench.problems.geometry.mesh import Mesh


def saved_domain(folder: Path, statement: dict[str, Any]) -> Domain:
    """`statement` is from a `Saved`, which has checked that its mesh lies in the folder."""
    if statement["mesh"] is None:
        return Box(np.array(statement["bounds"]))
    path = folder / statement["mesh"]
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return Mesh(arrays["vertices"], arrays["cells"])
    except Exception as error:
        raise InputError(f"{path}: cannot read this mesh ({error}); run the study again") from None
