"""Tables as everyday tools write them give the data, and a note on the frame."""

import numpy as np
import pandas as pd
import pytest

import polardict as pol

SCENE = pol.Scenario(pol.LinearArray(24, 2, 20, 4))
GRID = SCENE.sample_positions(40, 3)
W = pol.steering(SCENE, GRID)
RNG = np.random.default_rng(5)
INDICES = {
    "from 0": np.arange(40),
    "from 1": np.arange(1, 41),
    "shuffled": RNG.permutation(40),
    "filtered": np.sort(RNG.choice(120, 40, replace=False)),
    "concatenated": np.r_[0:25, 0:15],
    "words": [f"P{n}" for n in range(40)],
}
HEADERS = {
    "from 0": [0, 1, 2],
    "from 1": [1, 2, 3],
    "MATLAB": ["Var1", "Var2", "Var3"],
    "R": ["X1", "X2", "X3"],
    "stem": ["grid_1", "grid_2", "grid_3"],
    "named": ["x", "y", "z"],
    "prefixed": ["posX", "pos_y", "Z coordinate"],
}


def load(path, content=None):
    if content is not None:
        path.write_text(content, encoding="utf-8")
    return pol.load_dictionary(path, SCENE)


def assert_grid(found, word="", grid=GRID):
    np.testing.assert_allclose(found.grid, grid, atol=1e-9)
    assert word in " ".join(found.notes)


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize("header", HEADERS)
def test_every_header_and_index_either_way_up(tmp_path, header, index):
    for width in (2, 3):
        frame = pd.DataFrame(GRID, INDICES[index], HEADERS[header]).iloc[:, :width]
        for table in (frame, frame.T):
            assert_grid(load(tmp_path / "a.csv", table.to_csv()), "left out")
            assert_grid(load(tmp_path / "a.tsv", table.to_csv(sep="\t")), "left out")
        assert_grid(load(tmp_path / "a.csv", frame.to_csv(index=False)))
        assert_grid(load(tmp_path / "a.csv", frame.to_csv(header=False)), "left out")
        assert_grid(load(tmp_path / "a.csv", frame.T.to_csv(header=False)))
        assert_grid(load(tmp_path / "a.csv", frame.T.to_csv(index=False)), "left out")
        assert_grid(load(tmp_path / "a.csv", frame.reset_index().to_csv()), "left out")
        # As R's write.table: no name above the row names.
        assert_grid(load(tmp_path / "a.txt", frame.to_csv(sep=" ", index_label=False, quoting=2)))


@pytest.mark.parametrize("index", ["from 0", "filtered", "words"])
@pytest.mark.parametrize("header", ["from 0", "MATLAB", "named"])
def test_workbooks_and_parquet(tmp_path, header, index):
    frame = pd.DataFrame(GRID, INDICES[index], HEADERS[header])
    for table in (frame, frame.T, frame.rename_axis("point")):
        table.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1)
        assert_grid(load(tmp_path / "a.xlsx"), "Sheet1")
        table.to_parquet(tmp_path / "a.parquet")
        assert_grid(load(tmp_path / "a.parquet"))


def test_a_sheet_is_chosen_by_name_when_several_hold_tables(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame(["Made on Monday"]).to_excel(book, sheet_name="about", index=False)
        pd.DataFrame(GRID).to_excel(book, sheet_name="new")
        pd.DataFrame(2 * GRID).to_excel(book, sheet_name="old")
    with pytest.raises(pol.InputError, match=r"several sheets .*\(new, old\)"):
        load(tmp_path / "a.xlsx")
    assert_grid(pol.load_dictionary(tmp_path / "a.xlsx", SCENE, variable="new"), "'old'")


@pytest.mark.parametrize("header", ["from 0", "named"])
@pytest.mark.parametrize(
    "summaries", [["sum"], ["mean"], ["sum", "mean"], ["mean", "std", "min", "max"]]
)
def test_totals_and_means(tmp_path, header, summaries):
    frame = pd.DataFrame(GRID, columns=HEADERS[header])
    table = pd.concat([frame, frame.agg(summaries).round(4)])
    numbered = table.reset_index(drop=True)
    for text in (
        table.to_csv(),
        table.T.to_csv(),
        table.to_csv(index=False),
        table.to_csv(index=False, header=False),
        numbered.to_csv(),
        table.rename({"sum": "Yhteensä", "mean": "Keskiarvo"}).to_csv() + "\nSource: survey\n",
    ):
        assert_grid(load(tmp_path / "a.csv", text), "left out")
    assert_grid(load(tmp_path / "a.csv", pd.concat([frame, frame.describe()]).to_csv()), "'std'")


@pytest.mark.parametrize("transposed", [False, True])
def test_matrices_lose_their_frames_too(tmp_path, transposed):
    frame = pd.DataFrame(W.T if transposed else W)
    rows, columns = frame.shape
    angles = pd.DataFrame(frame.values, np.arange(1, rows + 1), np.linspace(-60, 60, columns))
    for text in (
        frame.to_csv(),
        frame.to_csv(index=False),
        frame.to_csv(header=False),
        frame.add_prefix("Var").to_csv(index=False),
        frame.add_prefix("atom ").rename(index="antenna {}".format).to_csv(),
        angles.to_csv(),
        frame.assign(Total=frame.sum(axis=1)).to_csv(),
        angles.to_csv(index=False),
        pd.concat([frame, frame.agg(["sum"])]).to_csv(index=False),
    ):
        found = load(tmp_path / "w.csv", text)
        np.testing.assert_allclose(found.bare_matrix, W, atol=1e-12)
        assert "left out" in found.notes[0]


@pytest.mark.parametrize(
    "grid",
    [
        [[x, 0.5 * x + 0.1, -4] for x in range(1, 12)],
        [[x, y, -4] for y in (-2, 0.5, 3) for x in range(12)],
        [[5, 1, -4], [9, 2, -3], [7, -3, -2], [12, 4, -1]],
        [[x, 0.3 * x - 1, -4] for x in (5, 8, 9, 14, 17)],
        [[0.5, 1, -2], *GRID],
    ],
)
def test_data_that_resemble_a_frame_stay(tmp_path, grid):
    for form in ("%.15g", "%.18e"):
        np.savetxt(tmp_path / "a.csv", grid, form, ",")
        assert_grid(load(tmp_path / "a.csv"), grid=grid)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1,2\n5,3\n9,-4\n7,7\n", "a header or a point"),
        ("".join(f"{n},{n / 3 + 5},{-n / 7 - 1}\n" for n in range(9)), "an index .* or x"),
        ("".join(f"{n / 3 + 5},{n / 7},{n}\n" for n in range(9)), "an index or z"),
        ("x,y\n9,1\n9,-1\n11,1\n11,-1\n10,0\n", "the mean of the others or a point"),
    ],
)
def test_two_readings_are_both_named(tmp_path, text, readings):
    with pytest.raises(pol.InputError, match=readings):
        load(tmp_path / "a.csv", text)


@pytest.mark.parametrize("header", ["id,x,y,z,power", "x y z power", "x [m] y [m] z [m]"])
def test_a_header_in_a_comment(tmp_path, header):
    columns = np.c_[np.arange(40), GRID, RNG.random(40)]
    data = columns[:, header[0] == "x" : 5 if "power" in header else 4]
    np.savetxt(tmp_path / "a.txt", data, header=header)
    assert_grid(load(tmp_path / "a.txt"))


def test_preambles_joined_files_and_several_indices(tmp_path):
    named = pd.DataFrame(GRID, columns=list("xyz"))
    levels = pd.MultiIndex.from_product([range(4), range(10)], names=["ring", "angle"])
    for text in (
        "Antennas,24,Carrier,20\n" + named.to_csv(index=False),
        named[:9].to_csv(index=False) + named[9:].to_csv(index=False),
        pd.DataFrame(GRID, levels).to_csv(),
    ):
        assert_grid(load(tmp_path / "a.csv", text), "left out")


def test_a_column_of_damaged_numbers_is_no_label(tmp_path):
    with pytest.raises(pol.InputError, match="line 1, column 3: '#REF!'"):
        load(tmp_path / "a.csv", "5.5,1,#REF!\n6.5,2,#REF!\n")


def test_positions_as_lists_in_parquet(tmp_path):
    pd.DataFrame({"position": list(GRID)}).to_parquet(tmp_path / "a.parquet")
    assert_grid(load(tmp_path / "a.parquet"))


@pytest.mark.parametrize("header", ["x,y\n", "x_m,y_m\n", "x,y\nm,m\n"])
@pytest.mark.parametrize("row", [",2.5", "7.5,", "7.5", "NaN,NaN", "n/a,2.5"])
def test_a_damaged_first_row_is_no_header(tmp_path, header, row):
    line = header.count("\n") + 1
    with pytest.raises(pol.InputError, match=f"line {line} .*too few numbers"):
        load(tmp_path / "a.csv", f"{header}{row}\n9.1,1.3\n12.2,-3.1\n14.7,2.2\n")


@pytest.mark.parametrize(("rows", "columns"), [(2, 4), (4, 2), (2, 5), (3, 3)])
def test_a_mesh_with_a_gap_ends_in_no_summary(tmp_path, rows, columns):
    mesh = np.array([[9.5 + x, y - 1.5, -4] for x, y in np.ndindex(rows, columns)])
    for gap in range(len(mesh)):
        for grid in (np.delete(mesh, gap, axis=0), np.delete(mesh, gap, axis=0)[::-1]):
            np.savetxt(tmp_path / "a.csv", grid, delimiter=",", header="x,y,z")
            assert_grid(load(tmp_path / "a.csv"), grid=grid)
