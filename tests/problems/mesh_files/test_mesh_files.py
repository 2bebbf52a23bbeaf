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
from ogabench.problems.mesh_files import read_mesh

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


NODES = "*Node\n1, 0., 0.\n2, 1., 0.\n3, 1., 1.\n4, 0., 1.\n"
SQUARE = "*Element, type=CPS3\n1, 1, 2, 3\n2, 1, 3, 4\n"
PART = f"*Part, name=P\n{NODES}{SQUARE}*End Part\n"


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_abaqus_sets_hold_the_elements_that_they_name(tmp_path):
    written(tmp_path, "more.inp", "*NODE\n5, 3., 0.\n6, 3., 1.\n")
    text = f"""{NODES}*Include, input=more.inp
{SQUARE}** a comment
*Element, type=DC2D3, ELSET=steel
3, 2, 5, 6
*Element, type=CPE3, ELSET=STEEL
4, 2, 6,
3
*Element, type=T2D2, elset=floor
9, 2, 5
*Elset, elset=copper, generate
1, 2
*Elset, elset=both
copper, steel
"""
    mesh = read_mesh(written(tmp_path, "a.inp", text))
    assert volumes(mesh) == pytest.approx({"steel": 2, "copper": 1, "both": 3})
    assert areas(mesh) == pytest.approx({"floor": 2})


def test_an_abaqus_instance_is_moved_to_its_place(tmp_path):
    assembly = "*Instance, part=P\n10., 2., 0.\n*End Instance\n*Node\n1, 7., 7., 7.\n"
    mesh = read_mesh(written(tmp_path, "a.inp", PART + assembly))
    assert mesh.bounds.tolist() == [[10, 11], [2, 3]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PART + PART, "several parts"),
        (PART + "*Instance, part=P\n0, 0, 0\n0, 0, 0, 0, 0, 1, 90\n*End Instance", "rotated"),
        (NODES + SQUARE + "*Elgen\n1, 4", "ELGEN generates"),
        (NODES.replace("*Node", "*Node, system=C") + SQUARE, "NODE generates or moves"),
        (NODES + SQUARE[:-4], "truncated"),
        (NODES + SQUARE.replace("3\n2", "3, 2"), "more than 3 nodes"),
        ("*Include, input=a.inp", "includes itself"),
        ("*Include, input=b.inp", "b.inp, which is missing"),
    ],
    ids=range(8),
)
def test_what_an_abaqus_file_would_lose_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_mesh(written(tmp_path, "a.inp", text))


def test_mfem_names_sets_of_attributes(tmp_path):
    text = MFEM.replace("boundary", 'attribute_sets\n1\n"All of it" 2 1 2\nboundary')
    text = text.replace("vertices", 'bdr_attribute_sets\n1\n"floor" 1 5\nvertices')
    mesh = read_mesh(written(tmp_path, "a.mesh", text + STRAIGHT))
    assert (volumes(mesh)["All of it"], areas(mesh)["floor"]) == pytest.approx((1.5, 1))


@pytest.mark.parametrize(
    ("grid", "volume", "sides"),
    [
        ("type = tri", 6, "ymin xmax ymax xmin"),
        ("type = hex\nnz = 1\nsz = 0.5", 3, "zmin ymin xmax ymax xmin zmax"),
    ],
)
def test_mfem_inline_grids(tmp_path, grid, volume, sides):
    text = f"MFEM INLINE mesh v1.0\n{grid}\nnx = 2\nny = 3\nsx = 2.0\nsy = 3.0\n"
    mesh = read_mesh(written(tmp_path, "a.mesh", text))
    assert volumes(mesh) == pytest.approx({"1": volume})
    for attribute, side in enumerate(sides.split(), 1):
        assert mesh.boundaries[str(attribute)].tolist() == mesh.boundaries[side].tolist()


def test_mfem_above_second_order_says_that_only_corners_are_used(tmp_path):
    cubic = MFEM + CURVED.replace("P2", "P3")
    assert "only the corners" in read_mesh(written(tmp_path, "a.mesh", cubic)).warnings[0]
    with pytest.raises(InputError, match="corners alone"):
        read_mesh(written(tmp_path, "a.mesh", cubic.replace("0 1 1 0 2 ", "0 1 1 0 1 ")))


def gmsh_triangle(folder, name="left", second_line="1 2", rest=""):
    text = f"""$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n1\n1 1 "{name}"\n$EndPhysicalNames
$Nodes\n5\n1 0 0 0\n2 2 0 0\n3 0 1 0\n4 5 0 0\n5 5 1 0\n$EndNodes
$Elements\n3\n1 1 2 1 1 1 3\n2 1 2 2 2 {second_line}\n3 2 2 1 1 1 2 3\n$EndElements
{rest}"""
    return read_mesh(written(folder, "a.msh", text))


def test_a_name_that_is_another_groups_number(tmp_path):
    mesh = gmsh_triangle(tmp_path, name="2")
    assert areas(mesh) == pytest.approx({"2": 1, "#2": 2})
    assert not mesh.warnings


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"name": "default"}, "rename the group"),
        ({"second_line": "4 5"}, "a part of the domain may be missing"),
        ({"rest": "$Periodic\n1\n1 1 2\n1\n3 2\n$EndPeriodic\n"}, "no periodic condition"),
    ],
)
def test_a_mesh_that_may_mean_more_warns(tmp_path, change, warning):
    problem = Problem("p", mesh=gmsh_triangle(tmp_path, **change), f=1, boundary="dirichlet")
    assert any(warning in line for line in ogabench.check(problem).warnings)


@pytest.mark.parametrize("error", [1e-7, -1e-9])
def test_a_side_keeps_faces_whose_nodes_were_rounded(error):
    grid = skfem.MeshTri().refined(2)
    points = grid.p.T.copy()
    points[(points == [1, 0.5]).all(axis=1), 0] += error
    assert len(ogabench.Mesh(points, grid.t.T).boundaries["xmax"]) == 4


@pytest.mark.parametrize("version", ["vtk42", "vtk51"])
def test_a_vtk_file_cut_inside_its_last_number(tmp_path, version):
    path = tmp_path / "a.vtk"
    meshio.write(path, to_meshio(skfem.MeshTet(), encode_cell_data=False), version, binary=False)
    whole = path.read_text().rstrip()
    assert len(read_mesh(written(tmp_path, "a.vtk", whole)).simplices.cells) == 5
    with pytest.raises(InputError, match="truncated"):
        read_mesh(written(tmp_path, "a.vtk", whole[:-1]))


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("zmax", "'zmax': Choose from: Wall, wall, "),
        ("wall2", "'wall2': Choose"),
        ("xmx", "did you mean 'xmax'"),
        ("WALL", "may mean Wall or wall"),
    ],
)
def test_no_other_boundary_is_proposed(word, message):
    names = {"Wall": [[0, 1]], "wall": [[1, 2]]}
    mesh = ogabench.Mesh([[0, 0], [1, 0], [1, 1]], [[0, 1, 2]], names)
    with pytest.raises(InputError, match=message):
        Problem("p", mesh=mesh, f=1, boundary={word: "dirichlet"})
