"""The same mesh, as the programs and people that write each format may spell it."""

import gzip
import itertools
import sys

import meshio
import numpy as np
import pytest
from scipy.io import netcdf_file

import ogabench
from ogabench import InputError, Problem
from ogabench.problems.mesh_files import read_mesh


def read(folder, name, text, encoding="utf-8"):
    (folder / name).write_text(text, encoding)
    return read_mesh(folder / name)


def volumes(mesh):
    sizes = mesh.simplices.geometry()[0]
    return pytest.approx({name: sizes[cells].sum() for name, cells in mesh.regions.items()})


def centres(mesh):
    """Of the named boundaries, so that a name on the wrong faces shows."""
    rules = {name: mesh.boundary_rule(faces, 1, 1) for name, faces in mesh.boundaries.items()}
    return {
        name: np.average(rule.points, axis=0, weights=rule.weights).round(9).tolist()
        for name, rule in rules.items()
        if name not in mesh.sides
    }


def value_at(point, mesh, **data):
    equation = Problem("p", mesh=mesh, **data).equation
    return ogabench.get_solver("fem-p2").solve(equation, 8)(np.array([point]))[0]


# Three rectangles of areas 1, 2 and 4, so that a set's area tells its members.
NODES = "*Node\n1, 0., 0.\n2, 1., 0.\n3, 3., 0.\n4, 7., 0.\n"
NODES += "5, 0., 1.\n6, 1., 1.\n7, 3., 1.\n8, 7., 1.\n"
CELLS = "1, 1, 2, 6, 5\n2, 2, 3, 7, 6\n3, 3, 4, 8, 7\n"
STRIP = f"{NODES}*Element, type=DC2D4\n{CELLS}"
PLACED = f"""*Part, name=Plate\n{STRIP}*Elset, elset=Set-1\n1,\n*End Part
*Assembly, name=Assembly\n*Instance, name=Plate-1, part=Plate\n*End Instance\n"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (STRIP + "*Elset, elset=a, gen\n1, 3", {"a": 7}),
        (STRIP + "*ELSET,GENE,ELS=a\n1,3,2,", {"a": 5}),
        (STRIP + "* El set , el set = a , Generate \n1,\t2, ,\n3, 3", {"a": 7}),
        (STRIP + "*Els, elset=a,\n** all\n generate\n1, 3", {"a": 7}),
        (STRIP + "*Elset, elset=a,\n1, 3", {"a": 5}),
        (STRIP + "*Elset, elset=a\n1\n*Elset, elset=b,\nA, 2\n*El print\nS", {"a": 1, "b": 3}),
        (
            STRIP + '*Elset, elset="a, hot"\n1\n*Elset, elset="a, cold"\n2',
            {"a, hot": 1, "a, cold": 2},
        ),
        (STRIP + '*Elset, elset="a=1, b"\n1\n*Elset, elset=c\n"a=1, b", 3', {"a=1, b": 1, "c": 5}),
        (STRIP + "*Elset, elset=a.1\n2\n*Elset, elset=b\na.1", {"a.1": 2, "b": 2}),
        (f"{NODES}*Element, type=DC2D4,\n elset=a\n{CELLS}", {"a": 7}),
        (f"{NODES}*Elem,\nTyp=DC2D4,\nels=a\n{CELLS}", {"a": 7}),
        (
            PLACED + "*Elset, elset=SET-1, instance=Plate-1\n2,",
            {"Plate-1.Set-1": 1, "Assembly.Set-1": 2},
        ),
        (PLACED + "*Elset, elset=Set-1\nPlate-1.Set-1", {"Set-1": 1}),
        (PLACED + "*Elset, elset=b, inst=Plate-1\nSet-1, 3", {"Set-1": 1, "b": 5}),
        (
            PLACED + "*Elset, elset=b\nplate-1.2\n*Elset, elset=c\nb, Plate-1.3",
            {"Set-1": 1, "b": 2, "c": 6},
        ),
        (PLACED + "*Element, type=MASS, elset=m\n2, 1\n*Elset, elset=masses\n2", {"Set-1": 1}),
    ],
    ids=itertools.count(),
)
def test_abaqus_sets(tmp_path, text, expected):
    assert volumes(read(tmp_path, "a.inp", text)) == expected


@pytest.mark.parametrize("node", ["7.", "7.0D0, 0.", "0.7d+1,,", "70.-1, , 0", "+.7E1,0,0,0,0,1"])
def test_abaqus_numbers(tmp_path, node):
    mesh = read(tmp_path, "a.inp", STRIP.replace("4, 7., 0.", f"4, {node}"))
    assert [7, 0] in mesh.simplices.vertices.tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_abaqus_names_stay_apart_in_any_encoding(tmp_path, encoding):
    text = STRIP + "*Elset, elset=Tür\n1\n*Elset, elset=Tär\n2"
    assert volumes(read(tmp_path, "a.inp", text, encoding)) == {"Tür": 1, "Tär": 2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STRIP + "*Elset, elset=a, genrate\n1, 3", "'GENRATE' of .ELSET is not supported"),
        (STRIP + "*Elset, elset=a\nsteel", "lists 'steel', which is neither"),
        (STRIP + "*Element, type=T2D2, elset=a\n1, 1, 2", "two elements have one number"),
        (STRIP.replace("7., 0.", "<width>, 0."), "uses a .Parameter"),
        ("*Heading\nnothing yet", "no .Node"),
    ],
    ids=itertools.count(),
)
def test_an_abaqus_file_that_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "a.inp", text)


MFEM = """MFEM mesh v1.3\ndimension\n2\nelements\n2\n1 2 2 0 1\n2 2 0 2 3
boundary\n4\n1 1 0 1\n2 1 1 2\n3 1 2 3\n4 1 3 0\nbdr_attribute_sets\n{}
vertices\n4\n2\n0 0\n1 0\n1 1\n0 1\nmfem_mesh_end\n"""


@pytest.mark.parametrize(
    ("sets", "name"),
    [
        ('1\n"walls"\n2\n1 3', "walls"),
        ('2\n"none"\n0\n\n"walls"\n2\n1\n3', "walls"),
        ('1\n"wall #1 and 3" 2 1 3 # both', "wall #1 and 3"),
        ("1\nwalls 2 1 3", "walls"),
    ],
)
def test_mfem_sets_in_any_layout(tmp_path, sets, name):
    mesh = read(tmp_path, "a.mesh", MFEM.format(sets))
    found = value_at([0.5, 0.5], mesh, c=1, f=1, boundary={name: "dirichlet"})
    assert found == pytest.approx(1 - 1 / np.cosh(0.5), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "data", "expected"),
    [
        ("a.vtk", {"mat_id": [1, 2]}, {"1": 1, "2": 2}),
        ("a.vtu", {"CellEntityIds": [-1, 4]}, {"4": 2}),
        ("a.vtu", {"MaterialIDs": [0, 1], "vtkOriginalCellIds": [7, 8]}, {"0": 1, "1": 2}),
        ("a.vtu", {"zone": [3.0, 5.0], "quality": [0.5, 1.0]}, {"3": 1, "5": 2}),
        ("a.vtu", {"rock": [1, 2], "layer": [1, 1]}, {"rock-1": 1, "rock-2": 2, "layer-1": 3}),
        ("a.vtu", {"material": [0, 2], "level": [1, 1]}, {"0": 1, "2": 2}),
        ("a.vtu", {"colour": [[1, 2, 3], [4, 5, 6]], "GlobalIds": [1, 2]}, {}),
    ],
)
def test_whole_numbers_on_cells_are_regions(tmp_path, name, data, expected):
    points = [[0.0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 2, 0]]
    cells, arrays = {"triangle": [[0, 1, 2], [0, 2, 3]]}, {k: [v] for k, v in data.items()}
    meshio.write_points_cells(tmp_path / name, points, cells, cell_data=arrays)
    assert volumes(read_mesh(tmp_path / name)) == expected


NETGEN = """# Generated by NETGEN v6.2\nmesh3d\ndimension\n2\ngeomtype\n12
facedescriptors\n2\n1 0 0 1 1\n2 0 0 2 2
surfaceelements\n3\n 2 1 0 0 3 1 2 5\n 2 1 0 0 3 1 5 4\n 3 2 0 0 4 2 3 6 5
volumeelements\n0\n{}
points\n6\n0 0 0\n1 0 0\n2 0 0\n0 1 0\n1 1 0\n2 1 0
materials\n2\n1 soft\n2 hard rock\nbcnames\n5\n1\tcold\n2\thot\n3\tfloor\n4\tfloor\n5\tdefault
endmesh\nTextOutArchive\npoints\n7\n"""
SEGMENTS = list(enumerate(["4 1", "3 6", "1 2", "2 3", "5 4"]))
NEW_SEGMENTS = "edgesegmentsgi3\n5\n" + "\n".join(f"{e} -1 -1 0 1 {n}" for n, e in SEGMENTS)
OLD_SEGMENTS = "edgesegmentsgi2\n5\n" + "\n".join(f"{n + 1} 0 {e} -1 -1 1 0" for n, e in SEGMENTS)


@pytest.mark.parametrize("segments", [NEW_SEGMENTS, OLD_SEGMENTS], ids=["new", "old"])
def test_netgen_names(tmp_path, segments):
    (tmp_path / "a.vol.gz").write_bytes(gzip.compress(NETGEN.format(segments).encode()))
    mesh = read_mesh(tmp_path / "a.vol.gz")
    named = {"cold": [0, 0.5], "hot": [2, 0.5], "floor": [1, 0]}
    assert centres(mesh) == named | {"3": [0.5, 0], "4": [1.5, 0], "5": [0.5, 1]}
    ends = {"cold": "dirichlet", "hot": {"type": "dirichlet", "value": 1}}
    found = value_at([1, 0.5], mesh, A={"soft": 1, "hard rock": 3}, f=0, boundary=ends)
    assert found == pytest.approx(0.75)


def test_netgen_at_second_order_keeps_a_curved_side(tmp_path):
    text = """mesh3d\ndimension\n2\nsurfaceelements\n1\n2 1 0 0 6 1 2 3 4 5 6
edgesegmentsgi3\n1\n1 2 -1 -1 0 1 0\npoints\n6\n0 0 0\n2 0 0\n0 2 0\n1 1 0\n0 1 0\n1 -0.5 0"""
    assert centres(read(tmp_path, "a.vol", text)) == {"1": [1, -0.25]}


def test_a_truncated_netgen_file(tmp_path):
    whole = NETGEN.format(NEW_SEGMENTS)
    for end in range(5, whole.index("endmesh"), 20):
        with pytest.raises(InputError, match="truncated"):
            read(tmp_path, "a.vol", whole[:end])


def write_exodus(path, points, blocks, side_sets=(), names=None):
    """Blocks are (type, cells), and side sets (elements, sides). IDs count 10, 20, ..."""
    with netcdf_file(path, "w", version=2) as file:

        def add(key, values, code="i"):
            axes = [f"{key}_{axis}" for axis in range(np.ndim(values))]
            for axis, length in zip(axes, np.shape(values), strict=True):
                file.createDimension(axis, length)
            variable = file.createVariable(key, code, axes)
            variable[:] = values
            return variable

        add("coord", np.transpose(points), "d")
        add("eb_prop1", 10 * np.arange(1, len(blocks) + 1))
        for number, (kind, cells) in enumerate(blocks, 1):
            add(f"connect{number}", cells).elem_type = kind
        if side_sets:
            add("ss_prop1", 10 * np.arange(1, len(side_sets) + 1))
        for number, (elements, sides) in enumerate(side_sets, 1):
            add(f"elem_ss{number}", elements)
            add(f"side_ss{number}", sides)
        for key, words in (names or {}).items():
            add(key, np.array(words, "S33").view("S1").reshape(-1, 33), "c")
    return path


CUBE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
# From the Exodus manual, counting from 1: the corners around each further node, and of each side.
HEX = "12 23 34 41 15 26 37 48 56 67 78 85 12345678 1234 5678 1458 2367 1256 3478"
SOLIDS = {
    "HEX": (CUBE, 1, HEX, "1265 2376 3487 1584 1432 5678"),
    "TETRA": ([CUBE[i] for i in (0, 1, 3, 4)], 1 / 6, "12 23 31 14 24 34", "124 234 143 132"),
    "PYRAMID": (CUBE[:5], 1 / 3, "12 23 34 41 15 25 35 45", "125 235 345 415 1432"),
    "WEDGE": (
        [CUBE[i] for i in (0, 1, 3, 4, 5, 7)],
        1 / 2,
        "12 23 31 14 25 36 45 56 64",
        "1254 2365 1463 132 456",
    ),
}


@pytest.mark.parametrize(
    ("kind", "count"),
    [
        ("HEX", 8),
        ("HEX", 20),
        ("HEX", 27),
        ("TETRA", 4),
        ("TETRA", 10),
        ("WEDGE", 15),
        ("PYRAMID", 13),
    ],
)
def test_exodus_solids_and_their_sides(tmp_path, kind, count):
    corners, volume, middles, sides = SOLIDS[kind]

    def centre(part):
        return np.mean([corners[int(corner) - 1] for corner in part], axis=0).round(9).tolist()

    points = [*corners, *map(centre, middles.split())][:count]
    side_sets = [([1], [side + 1]) for side in range(len(sides.split()))]
    blocks = [(f"{kind}{count}", [range(1, count + 1)])]
    mesh = read_mesh(write_exodus(tmp_path / "a.e", points, blocks, side_sets))
    assert volumes(mesh) == {"10": volume}
    assert centres(mesh) == {f"{n}0": centre(side) for n, side in enumerate(sides.split(), 1)}


@pytest.mark.parametrize(
    ("quad", "triangle", "dim", "sides"),
    [("QUAD4", "TRI3", 2, [4, 2]), ("quad", "tri3", 3, [4, 2]), ("SHELL4", "TRI3", 3, [6, 4])],
)
def test_exodus_blocks_and_side_sets_by_name(tmp_path, quad, triangle, dim, sides):
    points = np.array([*CUBE[:4], [2, 0, 0]])[:, :dim]
    blocks = [(quad, [[1, 2, 3, 4]]), (triangle, [[2, 5, 3]])]
    names = {"eb_names": ["steel", ""], "ss_names": ["left", "slope"]}
    path = write_exodus(
        tmp_path / "a.exo", points, blocks, [([1], sides[:1]), ([2], sides[1:])], names
    )
    assert volumes(read_mesh(path)) == {"steel": 1, "20": 0.5}
    assert centres(read_mesh(path)) == {"left": [0, 0.5], "slope": [1.5, 0.5]}


def test_exodus_refusals(tmp_path, monkeypatch):
    path = write_exodus(tmp_path / "a.e", CUBE, [("TETRA8", [range(1, 9)])])
    whole = path.read_bytes()
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    for content, cause in [
        (whole, "type TETRA8, with 8 nodes"),
        (whole[:-20], "truncated"),
        (whole[:40], "truncated"),
        (b"\x89HDF", "pip install netCDF4"),
        (b"class A", "not an Exodus file"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            read_mesh(path)
