"""Every kind of saved solution opens whole, and damaged arrays never reach compiled code."""

import numpy as np
import pytest

import ogabench
from ogabench import InputError
from ogabench.solvers.oga.linearized import FixedNetwork
from ogabench.solvers.oga.network import Network
from ogabench.solvers.oga.waves.plane_waves import PlaneWaves

KINDS = ["network", "fixed", "waves", "fem-p3", "fem-q", "spectral", "spectral-4d"]


@pytest.fixture(scope="module")
def solutions():
    neurons = np.array([[1, 0.5], [0, 1], [-1, 2]]), np.array([0.1, 0.2, 0.3]), np.arange(1.0, 4)
    made = {"network": Network(*neurons, 2), "fixed": FixedNetwork(*neurons, 2)}
    made["waves"] = PlaneWaves(*neurons)
    for kind in KINDS[3:]:
        problem = ogabench.Problem("p", box=[[0, 1]] * (4 if "4d" in kind else 2), c=1, f="x1")
        made[kind] = ogabench.get_solver(kind.removesuffix("-4d")).solve(problem.equation, 3)
    return made


@pytest.fixture
def reopened(tmp_path):
    def save_and_load(solution, **changes):
        np.savez(tmp_path / "u.npz", **{**solution.arrays(), **changes})
        return ogabench.load_solution(tmp_path / "u.npz")

    return save_and_load


@pytest.mark.parametrize("factor", [1, 2 - 1j], ids=["real", "complex"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_solution_opens_whole(solutions, reopened, kind, factor):
    solution = solutions[kind]
    loaded = reopened(solution, coefficients=factor * solution.arrays()["coefficients"])
    points = np.full((1, solution.dim), 0.3)
    assert (type(loaded), loaded.dof) == (type(solution), solution.dof)
    assert np.iscomplexobj(loaded(points)) == (factor != 1)
    unscaled = loaded(points) / factor  # complex waves are exponentials, and real ones cosines
    assert unscaled.real == pytest.approx(solution(points))


@pytest.mark.parametrize("kind", KINDS)
def test_each_array_is_checked(solutions, reopened, kind):
    arrays = dict(solutions[kind].arrays())
    arrays.pop("is_fixed", None)
    for name, array in arrays.items():
        damages = [array[None], array.astype(str), array * np.nan]
        if array.ndim:
            damages += [array[:-1], array[:0]]
        for damaged in damages:
            with pytest.raises(InputError, match=r"u\.npz: this solution is damaged"):
                reopened(solutions[kind], **{name: damaged})


@pytest.mark.parametrize(
    ("kind", "name", "change"),
    [
        ("network", "power", lambda power: power + 3),
        ("fem-p3", "cells", lambda cells: cells + 1),
        ("fem-p3", "cells", lambda cells: cells - 1),
        ("fem-p3", "cell_dofs", lambda dofs: dofs + 1),
        ("fem-p3", "nodes", lambda nodes: nodes * 2),
        ("fem-p3", "vertices", lambda vertices: vertices * [1, 0]),
        ("fem-q", "edges", lambda edges: -edges),
        ("spectral", "degrees", lambda degrees: degrees[::-1]),
        ("spectral-4d", "degrees", lambda degrees: degrees * 2),
    ],
)
def test_indices_and_orders_are_checked(solutions, reopened, kind, name, change):
    with pytest.raises(InputError, match="damaged"):
        reopened(solutions[kind], **{name: change(solutions[kind].arrays()[name])})


def test_a_solution_is_not_exported_in_another_dimension(solutions, tmp_path):
    with pytest.raises(InputError, match="in 2D, and the problem in 3D"):
        ogabench.write_vtu(solutions["network"], tmp_path / "u.vtu", "example4")
