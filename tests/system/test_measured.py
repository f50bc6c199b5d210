"""The scripts for the public measurements, on made-up channels in the downloads' layouts."""

import re
import subprocess
import sys

import h5py
import numpy as np
import pytest
from running import ROOT
from scipy.io import netcdf_file

pytestmark = pytest.mark.system
TILES = [f"{row}{column:02}" for row in "GFEDCBA" for column in range(5, 11)]
AXES, CAMPAIGNS = ("experiment_id", "cycle_id", "hostname"), ["EXP003", "EXP005", "EXP012"]


def script(name, *words):
    command = [sys.executable, ROOT / "examples" / "measured" / name, *words]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def ceiling(rng, stops=40):
    """Two campaigns. One stop lacks its position, one an antenna, and a third campaign all."""
    antennas = np.array([[0.35 + 1.2 * (m // 6), 0.66 + 0.6 * (m % 6), 2.4] for m in range(42)])
    users = rng.uniform([2, 1, 0.74], [4, 3, 0.74], (3, stops, 3))
    distances = np.linalg.norm(users[:, :, None] - antennas, axis=3)
    H = np.exp(2j * np.pi * distances * 920e6 / 299_792_458) / distances
    H[2] = users[2] = np.nan
    variables = {"csi_real": H.real, "csi_imag": H.imag, "csi_available": 1.0 * np.isfinite(H)}
    variables |= {f"rover_{axis}": users[..., i] for i, axis in enumerate("xyz")}
    variables["position_available"] = np.ones((3, stops))
    variables["position_available"][0, 0] = variables["csi_available"][0, 1, 7] = 0
    return variables, antennas, H[:2].reshape(-1, 42)[2:], users[:2].reshape(-1, 3)[2:]


def write_netcdf(path, kind, variables, order=(0, 1, 2)):
    sizes = dict(zip(AXES, variables["csi_real"].shape, strict=True))
    names = {"experiment_id": CAMPAIGNS, "hostname": TILES}
    axes = {name: [at for at in order if at < values.ndim] for name, values in variables.items()}
    if kind == "classic":
        with netcdf_file(path, "w") as file:
            for name, size in (sizes | {"string8": 8}).items():
                file.createDimension(name, size)
            for name, values in variables.items():
                made = file.createVariable(name, "d", [AXES[at] for at in axes[name]])
                made[:] = values.transpose(axes[name])
            for name, texts in names.items():
                file.createVariable(name, "c", (name, "string8"))[:] = characters(texts)
        return
    with h5py.File(path, "w") as file:
        file["cycle_id"] = np.arange(sizes["cycle_id"])
        for name, texts in names.items():
            is_text = kind != "characters"
            file[name] = np.array(texts, h5py.string_dtype()) if is_text else characters(texts)
        for name, values in variables.items():
            file[name] = values.transpose(axes[name])
            for axis, at in zip(file[name].dims, axes[name], strict=True) if kind != "bare" else ():
                file[AXES[at]].make_scale()
                axis.attach_scale(file[AXES[at]])


def characters(texts):
    return np.array(texts, "S8")[:, None].view("S1")


@pytest.mark.parametrize(
    ("kind", "order"),
    [
        ("classic", (0, 1, 2)),
        ("classic", (2, 1, 0)),
        ("strings", (1, 2, 0)),
        ("characters", (0, 2, 1)),
        ("bare", (0, 1, 2)),
    ],
)
def test_the_ceilings_file_is_converted(tmp_path, rng, kind, order):
    # With as many stops as tiles, only the axes' names tell them apart.
    variables, antennas, H, users = ceiling(rng, stops=42)
    write_netcdf(tmp_path / "csi.nc", kind, variables, order)
    result = script("downloads.py", tmp_path / "csi.nc", tmp_path / "out.npz")
    assert re.fullmatch("EXP012 is left out.*\nEXP003: 40 stops\nEXP005: 42 stops\n", result.stdout)
    with np.load(tmp_path / "out.npz") as file:
        for name, expected in {"H": H, "ant_pos": antennas, "ue_pos": users}.items():
            np.testing.assert_allclose(file[name], expected)
        assert list(file["campaign"]) == ["EXP003"] * 40 + ["EXP005"] * 42


def test_campaigns_are_chosen_by_name(tmp_path, rng):
    variables, _, H, _ = ceiling(rng)
    write_netcdf(tmp_path / "csi.nc", "classic", variables)
    words = ("downloads.py", tmp_path / "csi.nc", tmp_path / "out.npz", "--campaigns")
    assert script(*words, "EXP005").stdout.endswith("\nEXP005: 40 stops\n")
    np.testing.assert_allclose(np.load(tmp_path / "out.npz")["H"], H[38:])
    assert script(*words, "EXP004").stderr.endswith("has no campaign EXP004, only EXP003, EXP005\n")


def test_the_figures_are_repeated_from_both_downloads(tmp_path, rng):
    variables = ceiling(rng)[0]
    # The second campaign's positions are a metre off, and the report must not hide it.
    variables["rover_z"][1] -= 1
    write_netcdf(tmp_path / "csi.nc", "classic", variables)
    (tmp_path / "lab" / "samples").mkdir(parents=True)
    np.save(tmp_path / "lab" / "antenna_positions.npy", np.outer(np.arange(16), [70, 0, 0]))
    for sample in range(3):
        H = np.exp(2j * np.pi * (rng.random((16, 1)) + 0.01 * np.arange(20)))
        np.save(tmp_path / "lab" / "samples" / f"channel_measurement_00000{sample}.npy", H)
    result = script("repeat.py", tmp_path / "lab", tmp_path / "csi.nc", "--draws=3")
    assert result.returncode == 0, result.stderr
    parts = re.findall(r"csi.nc, (.*)\n\n.*\n +paths +(.*)", result.stdout)
    assert [name for name, _ in parts] == ["campaign EXP003", "campaign EXP005", "together"]
    assert int(parts[0][1].split()[0]) > 90 > 30 > int(parts[1][1].split()[0])
    # Wilson's interval for 19 of 19 starts at 19/(19 + 1.96²).
    assert re.search(r"paths, calibrated +(.*)", result.stdout)[1] == "100 % (83 to 100)"
    ours, wiener = (
        list(map(float, re.findall(rf"{name} +(\S+\.\d) ±", result.stdout)))
        for name in ("paths", "Wiener")
    )
    # With A = I, one mode of 20 keeps a twentieth of the noise, and learning it a sixteenth more.
    assert wiener[1] == pytest.approx(-20 + 10 * np.log10(1 / 20 + 1 / 16), abs=1.5)
    assert ours[2] < wiener[2] - 5


def test_another_file_is_refused_in_a_line(tmp_path):
    (tmp_path / "notes.nc").write_text("nothing")
    for path in (tmp_path, tmp_path / "notes.nc", tmp_path / "missing.nc"):
        result = script("repeat.py", path)
        assert result.returncode == 1
        assert re.fullmatch(rf"error: {re.escape(str(path))}: .*\n", result.stderr)
