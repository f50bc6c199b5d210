"""Which variable of a container is read, and what is said of it."""

import io as streams
import struct

import h5py
import numpy as np
import pytest
from scipy import io, sparse

import polardict as pol

SCENE = pol.Scenario(pol.LinearArray(24, 2, 20, 4))
X, Y = np.meshgrid(np.linspace(6, 20, 8), np.linspace(-9, 9, 5))
GRID = np.c_[X.ravel("F"), Y.ravel("F"), np.full(40, -4.0)]
W = pol.steering(SCENE, GRID)
USERS = SCENE.sample_positions(12, 1)


def cell(*members):
    array = np.empty(len(members), object)
    for index, member in enumerate(members):
        array[index] = member
    return array


def records(**fields):
    array = np.empty(len(next(iter(fields.values()))), [(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = cell(*values)
    return array


def load(tmp_path, variables, **options):
    io.savemat(tmp_path / "a.mat", variables, do_compression=True)
    return pol.load_dictionary(tmp_path / "a.mat", SCENE, **options)


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({"p": dict(zip("xyz", GRID.T, strict=True))}, "p.x"),
        ({"p": records(x=GRID[:, 0], y=GRID[:, 1])}, "p.y"),
        ({"p": records(position=GRID)}, "p.position"),
        ({"p": cell(*({"x": x, "y": y} for x, y, _ in GRID))}, "p.x"),
        ({"X": X, "Y": Y}, "X 5×8"),
        ({"X": X, "Y": Y, "x": X[0], "y": Y[:, 0], "z": -4, "height": 4}, "X 5×8"),
        ({"X": np.c_[X, X * np.nan], "Y": np.c_[Y, Y]}, "40 points of the mesh"),
        ({"rings": cell(GRID[:3], GRID[3:4], GRID[4:])}, "3 cells"),
        ({"rings": cell(GRID[:20].T, GRID[20:].T)}, "2 cells"),
        ({"xyz": cell(*GRID.T)}, "3 cells"),
        ({"mine": GRID, "UE": USERS, "bs_pos": [0, 0, 4]}, "left out UE 12×3"),
        ({"points": GRID, "U": W}, "left out U"),
        ({"numbered": np.c_[1:41, GRID]}, "an index"),
        ({"U": sparse.csc_array(W)}, "U 24×40"),
        ({"rings": cell(W[:, :15], W[:, 15:])}, "2 cells"),
        ({"atoms": cell(*W.T)}, "40 cells"),
        ({"rings": records(U=[W[:, :20], W[:, 20:]], radius=[5, 9])}, "rings.U"),
        ({"U_re": W.real, "U_im": W.imag}, "U_re and U_im"),
        ({"U": {"real": W.real, "imag": W.imag}}, "U 24×40"),
        ({"U": W, "H": W[:, :5], "UE": USERS, "distances": np.abs(W)}, "read U 24×40"),
        ({"both": cell("label", W)}, "both{2}"),
    ],
    ids=range(21),
)
def test_matlab_containers(tmp_path, variables, named):
    found = load(tmp_path, variables)
    np.testing.assert_allclose(found.matrix(SCENE), W, atol=1e-9)
    assert named in " ".join(found.notes)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"Un": W[:16], "UE": USERS}, "Un 16×40 has no side of M = 24"),
        ({"Un": W[:16], "P": USERS}, "Un 16×40 has no side .* P 12×3"),
        ({"Un": W.real[:16], "UE": USERS}, "Un: a 16 × 40 array"),
        ({"U": W, "P": USERS}, r"several variables .*P 12×3, U 24×40"),
        ({"x": X[0], "y": Y[:, 0]}, "points or the axes of a mesh"),
        ({"x": X[0, :5], "y": Y[:, 0]}, "points or the axes of a mesh"),
    ],
)
def test_what_is_unclear_is_named(tmp_path, variables, message):
    with pytest.raises(pol.InputError, match=message):
        load(tmp_path, variables)


def test_a_struct_or_one_cell_can_be_chosen(tmp_path):
    variables = {"a": {"X": X, "Y": Y}, "b": {"X": Y, "Y": X}, "c": cell(W[:, :9], W)}
    np.testing.assert_array_equal(load(tmp_path, variables, variable="a").grid, GRID)
    assert load(tmp_path, variables, variable="c{1}").q == 9


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_unreadable_neighbours_are_skipped(tmp_path):
    def saved(**variables):
        stream = streams.BytesIO()
        io.savemat(stream, variables)
        return stream.getvalue()

    flags = element(6, struct.pack("<II", 17, 0))
    names = b"".join(element(1, word) for word in (b"results", b"MCOS", b"table"))
    table = element(14, flags + names + saved(ids=np.ones((6, 1), np.uint32))[128:])
    damaged = element(15, b"not zlib")
    whole = saved(U=W)
    (tmp_path / "a.mat").write_bytes(whole[:128] + table + damaged + whole[128:])
    found = pol.load_dictionary(tmp_path / "a.mat", SCENE)
    np.testing.assert_allclose(found.bare_matrix, W, atol=1e-12)
    assert "results (a MATLAB object" in found.notes[0]
    assert "damaged" in found.notes[0]


def save_v73(path, variables):
    """As MATLAB lays them out: transposed, text as 16-bit codes, and cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, member in value.items():
                put(node, field, member)
        elif isinstance(value, list):
            pool = group.file.require_group("#refs#")
            links = [[put(pool, f"{name}{n}", member).ref] for n, member in enumerate(value)]
            node, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(c)] for c in value], np.uint16)
            node, kind = group.create_dataset(name, data=codes), "char"
        elif sparse.issparse(value):
            node, kind = group.create_group(name), "double"
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            put(node, "data", value.data)
            node["ir"], node["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
        else:
            data = np.atleast_2d(value).T
            if np.iscomplexobj(data):
                data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
            node, kind = group.create_dataset(name, data=data), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
        label = put(file, "label", np.ones((1, 6), np.uint32))
        label.attrs["MATLAB_object_decode"] = 3


@pytest.mark.parametrize(
    "value", [[W[:, :7], W[:, 7:]], sparse.csc_array(W), {"X": X, "Y": Y, "about": "mine"}]
)
def test_version_7_3(tmp_path, value):
    save_v73(tmp_path / "a.mat", {"book": value})
    found = pol.load_dictionary(tmp_path / "a.mat", SCENE)
    np.testing.assert_allclose(found.matrix(SCENE), W, atol=1e-9)
    assert "label (a MATLAB object" in found.notes[0]


def test_plain_hdf5_keeps_its_axes_and_follows_no_link(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/U"], file["other"] = W[:, :24], h5py.ExternalLink("b.h5", "U")
    found = pol.load_dictionary(tmp_path / "a.h5", SCENE)
    np.testing.assert_allclose(found.bare_matrix, W[:, :24], atol=1e-12)
    assert "other (a link)" in found.notes[0]


@pytest.fixture
def exported(tmp_path):
    pol.save_dictionary(tmp_path / "ours.mat", SCENE, pol.Dictionary(GRID), name="mesh")
    variables = io.loadmat(tmp_path / "ours.mat", simplify_cells=True)
    return {name: value for name, value in variables.items() if name[0] != "_"}


def test_an_export_saved_again(tmp_path, exported):
    save_v73(tmp_path / "b.mat", exported)
    np.testing.assert_array_equal(pol.load_dictionary(tmp_path / "b.mat", SCENE).grid, GRID)
    assert "another array" in " ".join(
        pol.load_dictionary(tmp_path / "b.mat", pol.Scenario()).notes
    )
    np.testing.assert_array_equal(load(tmp_path, {"d": exported}).grid, GRID)
    assert "left out W 24×40, W2" in load(tmp_path, exported | {"W2": W[:, :9]}).notes[0]


@pytest.mark.parametrize(
    "edit",
    [{"W": W[:, :9]}, {"W": W.conj()}, {"W": np.c_[W[:, 1:2], W[:, 1:]]}, {"grid": 2 * GRID}],
)
def test_an_edited_export_is_not_scored_by_its_stamp(tmp_path, exported, edit):
    with pytest.raises(pol.InputError, match="W is no longer the matrix of grid"):
        load(tmp_path, exported | edit)
    found = load(tmp_path, exported | edit, variable="W")
    np.testing.assert_allclose(found.bare_matrix, edit.get("W", W), atol=1e-9)


def test_half_a_matrix_is_noted(tmp_path):
    assert "purely real" in " ".join(load(tmp_path, {"U": W.real}).notes)
    assert "purely real" not in " ".join(load(tmp_path, {"U": W}).notes)


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda w: w, (False, False)),
        (np.conj, (True, False)),
        (np.flipud, (False, True)),
        (lambda w: np.flipud(w).conj(), (True, True)),
    ],
)
def test_phase_sign_and_antenna_order_are_told_apart(tmp_path, slip, words):
    users = np.abs(SCENE.sample_positions(200, 2)) * [1, 1, -1]
    scene = pol.Scenario(SCENE.array, pol.Site(users))
    np.save(tmp_path / "w.npy", slip(pol.steering(scene, users)))
    notes = " ".join(pol.load_dictionary(tmp_path / "w.npy", scene).notes)
    assert ("phase sign" in notes, "reversed" in notes) == words
