import math

import meshio
import numpy as np
import pytest

from ogabench import InputError, Mesh, Problem, get_problem
from ogabench.problems.geometry.quadrature import simplex_rule
from ogabench.problems.mesh_files import read_mesh


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("points", [1, 2, 5])
def test_simplex_rule_is_exact_to_its_degree(dim, points):
    rule, degree = simplex_rule(dim, points, 2), 2 * points - 1
    exact = math.factorial(dim) * math.factorial(degree) / math.factorial(dim + degree)
    assert rule.weights @ rule.points**degree == pytest.approx([exact] * (dim + 1))


@pytest.mark.parametrize("name", ["interval", "offset", "cube", "pentagon", "wedge"])
def test_rules_obey_the_divergence_theorem(domains, name):
    domain = Problem(name, f=0, **domains[name]).equation.domain
    inside, surface = domain.rule(3, 2), domain.boundary_rule(np.arange(domain.face_count), 3, 2)
    outflow = surface.weights @ (surface.points**3 * surface.normals).sum(axis=1)
    assert outflow == pytest.approx(3 * inside.weights @ (inside.points**2).sum(axis=1))


@pytest.mark.parametrize("name", ["pentagon", "wedge"])
def test_refinement_is_conforming_and_keeps_the_boundary(domains, name):
    mesh = domains[name]["mesh"]
    fine, faces = mesh.triangulation(3)
    assert (
        Mesh(fine.vertices, fine.cells).face_count
        == len(faces.cells)
        == mesh.face_count * 3 ** (mesh.dim - 1)
    )
    assert fine.geometry()[0].sum() == pytest.approx(mesh.simplices.geometry()[0].sum())
    parents = mesh.simplices.normals(mesh.faces.cells, mesh.faces.opposite)
    assert fine.normals(faces.cells, faces.opposite) == pytest.approx(parents[faces.labels])


def test_gmsh_names_reach_the_right_faces():
    mesh = get_problem("l-shape").equation.domain
    assert mesh.boundary_rule(mesh.boundaries["corner"], 1, 1).weights.sum() == pytest.approx(2)
    assert mesh.boundary_rule(mesh.boundaries["outer"], 1, 1).weights.sum() == pytest.approx(6)
    assert mesh.contains(np.array([[0.5, 0.5], [0.5, -0.5], [9, 9.0]])).tolist() == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize("suffix", ["vtu", "vtk", "off", "mesh"])
def test_other_formats(tmp_path, domains, suffix):
    simplices = domains["pentagon"]["mesh"].simplices
    path = tmp_path / f"pentagon.{suffix}"
    meshio.write_points_cells(
        path, np.pad(simplices.vertices, ((0, 0), (0, 1))), [("triangle", simplices.cells)]
    )
    assert read_mesh(path).simplices.vertices == pytest.approx(simplices.vertices)


def test_bad_meshes_are_refused(tmp_path):
    (tmp_path / "junk.msh").write_text("junk")
    with pytest.raises(InputError, match="meshio cannot read"):
        read_mesh(tmp_path / "junk.msh")
    with pytest.raises(InputError, match="overlap"):
        Mesh([[0, 0], [1, 0], [1, 1], [0, 1], [1.2, 0.5]], [[i, (i + 1) % 4, 4] for i in range(4)])
    with pytest.raises(InputError, match="no volume"):
        Mesh([[0, 0], [1, 1], [2, 2]], [[0, 1, 2]])
    with pytest.raises(InputError, match="duplicate nodes"):
        Mesh([[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]], [[0, 1, 2], [3, 4, 5]])


def test_overlapping_boundaries_are_refused():
    mesh = get_problem("l-shape").equation.domain
    with pytest.raises(InputError, match="shares faces"):
        Problem("p", mesh=mesh, f=1, boundary={"outer": "dirichlet", "xmin": "neumann"})


def test_grids_follow_flat_interfaces():
    domain = Problem("p", box=[[0, 1]], A="where(abs(x - 0.6) < 0.27, 1, 5)", f=1).equation.domain
    assert {0.33, 0.87} <= set(domain.grid(8)[0])
