"""Solutions as .npz files, with no pickles."""

import io
import zipfile
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from ogabench.problems.errors import InputError
from ogabench.solvers.protocol import Solution

from .checked_arrays import CheckedArrays, Damaged


class ForeignSolution(InputError):
    """Arrays that another package's solver saved, and that only it can evaluate."""


def packed(arrays: Mapping[str, np.ndarray]) -> bytes:
    """Like `numpy.savez_compressed`, at a compression level quick enough for large meshes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
    return buffer.getvalue()


def load_solution(path: str | PathLike[str]) -> Solution:
    """Open the .npz file of a built-in solver's solution. It can be called at points, and plotted.

    >>> results = ogabench.run("example1", "fem-p2", sizes=16)
    >>> u = ogabench.load_solution(results.folder / results.frame["solution"][0])
    >>> u([[1.0]]).round(3)
    array([-1.])
    """
    from .solution_kinds import KINDS  # it imports every solver, which a study need not

    try:
        with open(path, "rb") as file:
            data = dict(np.load(file, allow_pickle=False))
    except Exception as error:
        raise InputError(
            f"{path}: cannot read this solution ({error}); run the study again"
        ) from None
    for kind in KINDS:
        if kind.matches(data.keys()):
            try:
                solution = kind.rebuild(CheckedArrays(data))
            except Damaged as error:
                raise InputError(
                    f"{path}: this solution is damaged ({error}); delete it and run the study again"
                ) from None
            solution.saved_at = Path(path).absolute()
            return solution
    raise ForeignSolution(f"{path}: it holds another solver's arrays; read them with numpy.load")
