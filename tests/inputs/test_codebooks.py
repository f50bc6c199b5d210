import json
import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io

import polardict as pol
from polardict.exchange.formats import variables

SCENE = pol.Scenario(pol.LinearArray(24, 2, 20, 4))
GRID = pol.level_curve_grid(SCENE, 30, pol.level_curve_beta(SCENE, 30, 80))
W = pol.steering(SCENE, GRID)
RHO, PHI = np.hypot(GRID[:, 0], GRID[:, 1]), np.arctan2(GRID[:, 1], GRID[:, 0])


def text(columns, header="", delimiter=",", decimal=".", ending="\n"):
    rows = [delimiter.join(repr(float(v)).replace(".", decimal) for v in row) for row in columns]
    return header + ending.join(rows) + ending


def save_v73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables.items():
            pairs = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
            file[name] = pairs if np.iscomplexobj(array) else array.T
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize(
    "content",
    [
        text(GRID),
        text(GRID, "x,y,z\n"),
        text(GRID[:, :2]),
        text(GRID[:, ::-1], '"Z (m)","Y (m)","X (m)"\n').encode("utf-8-sig"),
        text(GRID, "My grid, 2026\n\nx_m;y_m;z_m\n;;\n", ";", ",", "\r\n\r\n").encode("cp1252"),
        text(GRID, "sep=;\n", ";", ","),
        text(GRID, "x\ty\tz\n", "\t").encode("utf-16"),
        text(GRID, "% from MATLAB\n", "   "),
        text(GRID * 1000, "x,y,z\nmm,mm,mm\n"),
        text(GRID).replace("-", "−"),
        text(np.c_[RHO, PHI], "rho_m,phi_rad\n"),
        text(np.c_[RHO, PHI], "# my grid\n# rho_m phi_rad\n", " "),
        text(np.c_[np.rad2deg(PHI), RHO], "φ [°],ρ [m]\n"),
        text(np.c_[RHO, np.rad2deg(PHI)], "rho,phi\n"),
        pd.DataFrame(GRID, columns=list("xyz")).assign(label="a, b").to_csv(),
    ],
    ids=range(15),
)
def test_grids_in_text_files(tmp_path, content):
    path = tmp_path / "grid.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    np.testing.assert_allclose(pol.load_dictionary(path, SCENE).grid, GRID, atol=1e-12)


WRITERS = {
    "v5.mat": lambda path, a: io.savemat(path, {"book": a, "M": 24, "label": "mine"}),
    "v7.mat": lambda path, a: io.savemat(path, {"results": {"book": a}}, do_compression=True),
    "v73.mat": lambda path, a: save_v73(path, book=a, fc=np.ones((1, 1))),
    "a.npy": np.save,
    "a.npz": lambda path, a: np.savez_compressed(path, book=a, fc=3e11),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("transposed", [False, True])
def test_grids_and_matrices_in_binary_files(tmp_path, name, transposed):
    for array, field in ((GRID, "grid"), (W, "bare_matrix")):
        WRITERS[name](tmp_path / name, array.T if transposed else array)
        np.testing.assert_allclose(
            getattr(pol.load_dictionary(tmp_path / name, SCENE), field), array, atol=1e-14
        )


def test_named_columns_in_parquet_and_mat(tmp_path):
    columns = {"rho_m": RHO, "phi_deg": np.rad2deg(PHI)}
    pd.DataFrame(columns).to_parquet(tmp_path / "a.parquet")
    io.savemat(tmp_path / "a.mat", columns)
    for name in ("a.parquet", "a.mat"):
        np.testing.assert_allclose(
            pol.load_dictionary(tmp_path / name, SCENE).grid, GRID, atol=1e-12
        )


def test_a_complex_matrix_as_matlab_writes_it_to_csv(tmp_path):
    (tmp_path / "w.csv").write_text(
        "\n".join(",".join(f"{v.real:.12g}{v.imag:+.12g}i" for v in row) for row in W)
    )
    np.testing.assert_allclose(
        pol.load_dictionary(tmp_path / "w.csv", SCENE).bare_matrix, W, atol=1e-10
    )


def test_a_rough_matrix_is_repaired_and_each_repair_is_told(tmp_path):
    np.save(tmp_path / "w.npy", np.c_[7 * W, np.zeros((24, 5))].T)
    found = pol.load_dictionary(tmp_path / "w.npy", SCENE)
    np.testing.assert_allclose(found.bare_matrix, W, atol=1e-14)
    assert [
        word in " ".join(found.notes) for word in ("transposed", "5 of", "normalised", "sign")
    ] == [True, True, True, False]


def test_the_opposite_phase_sign_is_detected_and_can_be_undone(tmp_path):
    np.save(tmp_path / "w.npy", W.conj())
    assert "phase sign looks opposite" in pol.load_dictionary(tmp_path / "w.npy", SCENE).notes[0]
    mended = pol.load_dictionary(tmp_path / "w.npy", SCENE, conjugate=True)
    np.testing.assert_allclose(mended.bare_matrix, W, atol=1e-14)
    assert mended.notes == ("the matrix was conjugated",)


def cut_short(write):
    def writer(path):
        write(path, W)
        path.write_bytes(path.read_bytes()[:2000])

    return writer


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.mat", lambda p: io.savemat(p, {"U": W, "V": W}), r"several variables .*U 24×\d+, V"),
        ("a.npy", lambda p: np.save(p, W[1:]), "M = 24"),
        (
            "a.npy",
            lambda p: np.save(p, np.where(np.arange(24)[:, None] == 2, np.nan, W)),
            "NaN .* row 3, column 1",
        ),
        ("a.npy", lambda p: np.save(p, 0 * W), "all zeros"),
        ("a.npy", lambda p: np.save(p, np.ones((24, 5, 5))), "2-D"),
        ("a.npy", lambda p: np.save(p, np.array([{}], dtype=object)), "pickled"),
        ("a.npy", lambda p: p.write_bytes(pickle.dumps(W)), "not a .npy file"),
        *((name, cut_short(write), "truncated") for name, write in WRITERS.items()),
        ("a.parquet", lambda p: p.write_bytes(b"PAR1"), "truncated"),
        ("a.mat", lambda p: p.write_text("Octave-1-L"), "save\\('-v7'"),
        ("a.csv", lambda p: p.write_text(""), "no row"),
        ("a.csv", lambda p: p.write_text("x,y,z\n1,2,3\n4,5"), "line 3, column 3: no value"),
        ("a.csv", lambda p: p.write_text("x,y\n1,2\nNaN,5\n"), "line 3, column 1: 'NaN'"),
        ("a.csv", lambda p: p.write_text("x,y\n1,oops\n3,5\n"), "line 2"),
        ("a.csv", lambda p: p.write_text("x,y\n1,5,2,5\n"), "decimal commas need semicolons"),
        ("a.csv", lambda p: p.write_text("x;y\n1,234;2.5\n"), "decimal mark or group"),
        ("a.csv", lambda p: p.write_text("rho,phi\n10,0.5\n"), "phi_deg or phi_rad"),
        ("a.csv", lambda p: p.write_text("lat,lon\n43.7,10.4\n"), "'lat', 'lon' are not"),
        ("a.csv", lambda p: p.write_text("x,y\n1,2\n#DIV/0!,5\n"), "line 3, column 1: '#DIV"),
        ("a.csv", lambda p: p.write_text("#N/A,2\n3,5\n"), "line 1"),
        ("a.xls", lambda p: p.write_text(""), "save it as .xlsx"),
        ("a.csv", lambda p: None, "no such file"),
    ],
)
def test_bad_files_get_one_line_with_the_name_and_the_cause(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(pol.InputError, match=message) as caught:
        pol.load_dictionary(tmp_path / name, SCENE)
    assert name in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("name", WRITERS)
def test_oversized_arrays_are_refused(tmp_path, name, monkeypatch):
    monkeypatch.setattr(variables, "MOST_ELEMENTS", 100)
    WRITERS[name](tmp_path / name, W)
    with pytest.raises(pol.InputError, match="more than the limit"):
        pol.load_dictionary(tmp_path / name, SCENE)


@pytest.mark.parametrize("kind", ["mat", "npz", "parquet", "csv"])
def test_exports_come_back_whole_and_know_their_array(tmp_path, kind):
    path = tmp_path / f"ours é.{kind}"
    pol.save_dictionary(
        path, SCENE, pol.Dictionary(GRID, n_curves=30, beta=1.0), name="level_curve"
    )
    found = pol.load_dictionary(path, SCENE)
    np.testing.assert_array_equal(found.grid, GRID)
    assert found.notes == ()
    assert "another array: antennas = 24" in pol.load_dictionary(path, pol.Scenario()).notes[0]


def test_a_file_from_a_later_release_is_refused(tmp_path):
    np.savez(tmp_path / "a.npz", grid=GRID, polardict=json.dumps({"format_version": 99}))
    with pytest.raises(pol.InputError, match="newer polardict"):
        pol.load_dictionary(tmp_path / "a.npz", SCENE)


def test_a_sites_halves_share_no_position_whatever_the_row_order(tmp_path):
    doubled = np.vstack([GRID, GRID[:20]])
    np.save(tmp_path / "a.npy", doubled)
    np.save(tmp_path / "b.npy", doubled[::-1])
    designed, judged = (site.positions for site in pol.load_site(tmp_path / "a.npy", SCENE.array))
    assert len(designed) + len(judged) == len(doubled)
    assert not set(map(tuple, designed)) & set(map(tuple, judged))
    np.testing.assert_array_equal(
        pol.load_site(tmp_path / "b.npy", SCENE.array)[0].positions, designed
    )
