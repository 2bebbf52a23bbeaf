import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
import skfem
from skfem.io.json import to_file
from skfem.io.meshio import to_meshio

import ogabench
from ogabench import InputError, Problem
from ogabench.problems.geometry.mesh_files import read_mesh

MESHES = Path(__file__).parents[2] / "fixtures" / "meshes"
PLATES = sorted(path.name for path in MESHES.glob("plate-*"))


def volumes(mesh):
    sizes = mesh.simplices.geometry()[0]
    return {name: sizes[cells].sum() for name, cells in mesh.regions.items()}


def areas(mesh):
    named = {name: faces for name, faces in mesh.boundaries.items() if name not in mesh.sides}
    return {name: mesh.boundary_rule(faces, 1, 1).weights.sum() for name, faces in named.items()}


@pytest.mark.parametrize("name", PLATES)
def test_every_gmsh_format_keeps_reversed_overlapping_and_unnamed_groups(name):
    mesh = read_mesh(MESHES / name)
    assert areas(mesh) == pytest.approx({"wall": 4, "7": 1, "8": 2})
    assert volumes(mesh) == pytest.approx({"copper": 0.5, "steel": 0.5, "3": 1})
    assert list(mesh.inner_faces) == ["seam"]
    assert "quadrilaterals" in mesh.notes[0]


def test_line_ends_and_byte_order_marks(tmp_path):
    text = (MESHES / "plate-4.1-text.msh").read_text().replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16"):
        (tmp_path / "plate.MSH").write_bytes(text.encode(encoding))
        assert areas(read_mesh(tmp_path / "plate.MSH"))["wall"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("name", "boundary", "centre"),
    [("signed.msh", "wall", 0.07367), ("two_groups.msh", "2", 0.125)],
)
def test_the_whole_group_is_held(name, boundary, centre):
    problem = Problem("p", mesh=MESHES / name, f=1, boundary={boundary: "dirichlet"})
    solution = ogabench.get_solver("fem-p2").solve(problem.equation, 4)
    assert solution(np.array([[0.5, 0.5]])) == pytest.approx([centre], rel=1e-4)


@pytest.mark.parametrize("name", ["save_all.msh", "marked.su2"])
def test_a_named_rim(name):
    mesh = read_mesh(MESHES / name)
    assert len(mesh.boundaries["rim"]) == mesh.face_count == 16


@pytest.mark.parametrize(
    "name",
    ["hexahedra-prisms", "hexahedra27-prisms18", "hexahedra20-prisms15", "tetrahedra10-pyramids14"],
)
def test_split_solids_fill_the_cube(name):
    mesh = read_mesh(MESHES / f"{name}.msh")
    assert volumes(mesh) == pytest.approx({"copper": 0.5, "steel": 0.5})
    assert areas(mesh) == pytest.approx({"wall": 6})
    assert len(mesh.boundaries["wall"]) == mesh.face_count


@pytest.mark.parametrize("seed", range(4))
def test_distorted_hexahedra_in_any_numbering_conform(tmp_path, seed):
    generator = np.random.default_rng(seed)
    grid = to_meshio(skfem.MeshHex().refined(2))
    is_inner = ((grid.points > 0) & (grid.points < 1)).all(axis=1, keepdims=True)
    points = grid.points + is_inner * generator.uniform(-0.08, 0.08, grid.points.shape)
    order = generator.permutation(len(points))
    cells = [("hexahedron", np.argsort(order)[grid.cells[0].data])]
    meshio.write_points_cells(tmp_path / "cube.vtu", points[order], cells)
    mesh = read_mesh(tmp_path / "cube.vtu")
    assert mesh.face_count == 6 * 16 * 2
    assert mesh.simplices.geometry()[0].sum() == pytest.approx(1)


def test_a_dart_is_cut_through_its_dent(tmp_path):
    dart = [[0.0, 0, 0], [1, 0.5, 0], [2, 0, 0], [1, 2, 0]]
    meshio.write_points_cells(tmp_path / "dart.vtu", dart, [("quad", [[0, 1, 2, 3]])])
    assert read_mesh(tmp_path / "dart.vtu").simplices.geometry()[0].sum() == pytest.approx(1.5)


MFEM = """MFEM mesh v1.0
# a square and a triangle
dimension
2
elements
2
1 3 0 1 2 3
2 2 1 4 2
boundary
1
5 1 0 1
vertices
5
"""
STRAIGHT = "2\n0 0\n1 0\n1 1\n0 1\n2 0\n"
# The floor of the square sags to y = -0.2 in its middle.
CURVED = """nodes
FiniteElementSpace
FiniteElementCollection: H1_2D_P2
VDim: 2
Ordering: 0
0 1 1 0 2   0.5 1 0.5 0 1.5 1.5   0.5
0 0 1 1 0   -0.2 0.5 1 0.5 0 0.5   0.5
"""


@pytest.mark.parametrize(("nodes", "square", "floor"), [(STRAIGHT, 1, 1), (CURVED, 1.1, 1.16**0.5)])
def test_mfem(tmp_path, nodes, square, floor):
    (tmp_path / "a.mesh").write_text(MFEM + nodes)
    mesh = read_mesh(tmp_path / "a.mesh")
    assert volumes(mesh) == pytest.approx({"1": square, "2": 0.5})
    assert areas(mesh) == pytest.approx({"5": floor})


@pytest.mark.parametrize("kind", [skfem.MeshTri, skfem.MeshQuad, skfem.MeshTet, skfem.MeshHex])
def test_scikit_fem(tmp_path, kind):
    named = kind().refined().with_boundaries({"inlet": lambda x: x[0] == 0})
    to_file(named.with_subdomains({"all": lambda x: x[0] > -1}), tmp_path / "a.json")
    mesh = read_mesh(tmp_path / "a.json")
    assert (areas(mesh)["inlet"], volumes(mesh)["all"]) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.msh", "3 1 3\n0 0 1\n1 0 1\n0 1 1\n1 2 3 0\n", "FreeFEM"),
        ("a.msh", "$NOD\n1\n", "format 1"),
        ("a.msh", " \n", "empty"),
        ("a.vtu", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.geo", "Point(1) = {0, 0, 0};", "geometry, not a mesh"),
        ("a.mesh", "MFEM NURBS mesh v1.0\n", "MFEM NURBS"),
        ("a.med", "HDF", "pip install h5py"),
        ("a.node", "4 3 0 0\n", "truncated"),
        ("a.xyz", "0 0 0", "ending '.xyz'"),
    ],
)
def test_the_true_cause(tmp_path, monkeypatch, name, content, cause):
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=cause):
        read_mesh(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "boundary", "cause"),
    [
        ("no_volume.msh", "skin", "add a physical volume"),
        ("groups-lost.msh", "wall", "Mesh.SaveAll drops the groups"),
        ("plate-2.2-binary.msh", "pin", "group of points"),
    ],
)
def test_what_gmsh_left_out(name, boundary, cause):
    with pytest.raises(InputError, match=cause):
        Problem("p", mesh=MESHES / name, f=1, boundary={boundary: "dirichlet"})


def assert_truncation_is_refused(path):
    whole = path.read_bytes()
    assert read_mesh(path).face_count
    for end in range(12, len(whole) - 24, len(whole) // 25):
        path.write_bytes(whole[:end])
        with pytest.raises(InputError, match="truncated"):
            read_mesh(path)


@pytest.mark.parametrize("name", [*PLATES[:4], "marked.su2"])
def test_truncated_files(tmp_path, name):
    (tmp_path / name).write_bytes((MESHES / name).read_bytes())
    assert_truncation_is_refused(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *[("a.msh", "ansys"), ("a.node", "tetgen"), ("a.mdpa", "mdpa"), ("a.bdf", "nastran")],
        *[("a.dat", "tecplot"), ("a.off", "off"), ("a.ply", "ply"), ("a.wkt", "wkt")],
    ],
)
def test_truncated_files_on_which_meshio_would_hang(tmp_path, name, kind):
    grid = to_meshio((skfem.MeshTet() if kind == "tetgen" else skfem.MeshTri()).refined())
    points = np.pad(grid.points, ((0, 0), (0, 3 - grid.points.shape[1])))
    meshio.write(tmp_path / name, meshio.Mesh(points, grid.cells), kind)
    assert_truncation_is_refused(tmp_path / name)
