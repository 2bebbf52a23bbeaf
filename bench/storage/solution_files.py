"""Solutions as .npz files, with no pickles."""

import io
import zipfile
from collections.abc import Mapping
from os import PathLike

import numpy as np

from ogabench.problems.errors import InputError
from ogabench.problems.geometry.grid import Grid
from ogabench.problems.geometry.simplices import Simplices
from ogabench.solvers.fem.space import FemSolution, Space
from ogabench.solvers.oga.linearized import FixedNetwork
from ogabench.solvers.oga.network import Network
from ogabench.solvers.oga.waves.plane_waves import PlaneWaves
from ogabench.solvers.protocol import Solution
from ogabench.solvers.spectral.polynomials import LegendreSeries, Terms
from ogabench.solvers.tensor.elements import TensorSolution
from ogabench.solvers.tensor.space import TensorSpace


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
    """Open the .npz file of a built-in solver's solution. It can be called at points.

    >>> results = ogabench.run("example1", "fem-p2", sizes=16)
    >>> u = ogabench.load_solution(results.folder / results.frame["solution"][0])
    >>> u([[1.0]]).round(3)
    array([-1.])
    """
    try:
        with open(path, "rb") as file:
            data = dict(np.load(file, allow_pickle=False))
    except Exception as error:
        raise InputError(
            f"{path}: cannot read this solution ({error}); run the study again"
        ) from None
    if data.keys() >= {"weights", "biases", "coefficients", "power"}:
        kind = FixedNetwork if "is_fixed" in data else Network
        return kind(data["weights"], data["biases"], data["coefficients"], int(data["power"]))
    if data.keys() >= {"vertices", "cells", "cell_dofs", "nodes", "degree", "coefficients"}:
        mesh = Simplices(data["vertices"], data["cells"])
        space = Space(mesh, data["cell_dofs"], data["nodes"], int(data["degree"]))
        return FemSolution(space, data["coefficients"])
    if data.keys() == {"edges", "degree", "coefficients"}:
        product = TensorSpace(Grid(tuple(data["edges"])), int(data["degree"]))
        return TensorSolution(product, data["coefficients"].ravel())
    if data.keys() == {"bounds", "degrees", "coefficients"}:
        return LegendreSeries(data["bounds"], Terms(data["degrees"]), data["coefficients"])
    if data.keys() == {"wavevectors", "phases", "coefficients"}:
        return PlaneWaves(**data)
    raise ForeignSolution(f"{path}: it holds another solver's arrays; read them with numpy.load")
