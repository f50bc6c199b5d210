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


def script(name, *words):
    command = [sys.executable, ROOT / "examples" / "measured" / name, *words]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def ceiling(rng):
    """Two experiments of 40 stops. One stop lacks its position, and one an antenna."""
    antennas = np.array([[0.35 + 1.2 * (m // 6), 0.66 + 0.6 * (m % 6), 2.4] for m in range(42)])
    users = rng.uniform([2, 1, 0.74], [4, 3, 0.74], (2, 40, 3))
    distances = np.linalg.norm(users[:, :, None] - antennas, axis=3)
    H = np.exp(2j * np.pi * distances * 920e6 / 299_792_458) / distances
    variables = {"csi_real": H.real, "csi_imag": H.imag, "csi_available": np.ones(H.shape)}
    variables |= {f"rover_{axis}": users[..., i] for i, axis in enumerate("xyz")}
    variables["position_available"] = np.ones((2, 40))
    variables["position_available"][0, 0] = variables["csi_available"][0, 1, 7] = 0
    return variables, antennas, H.reshape(80, 42)[2:]


def write_netcdf(path, version, variables):
    if version == 4:
        with h5py.File(path, "w") as file:
            file.update(variables | {"hostname": np.array(TILES, h5py.string_dtype())})
        return
    with netcdf_file(path, "w") as file:
        sizes = {"experiment_id": 2, "cycle_id": 40, "hostname": 42, "string3": 3}
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, values in variables.items():
            file.createVariable(name, "d", list(sizes)[: values.ndim])[:] = values
        file.createVariable("hostname", "c", ("hostname", "string3"))[:] = list(map(list, TILES))


@pytest.mark.parametrize("version", [3, 4])
def test_the_ceilings_file_is_converted(tmp_path, rng, version):
    variables, antennas, H = ceiling(rng)
    write_netcdf(tmp_path / "csi.nc", version, variables)
    assert script("downloads.py", tmp_path / "csi.nc", tmp_path / "out.npz").returncode == 0
    np.testing.assert_allclose(np.load(tmp_path / "out.npz")["H"], H)
    np.testing.assert_allclose(np.load(tmp_path / "out.npz")["ant_pos"], antennas)


def test_the_figures_are_repeated_from_both_downloads(tmp_path, rng):
    write_netcdf(tmp_path / "csi.nc", 4, ceiling(rng)[0])
    (tmp_path / "lab" / "samples").mkdir(parents=True)
    np.save(tmp_path / "lab" / "antenna_positions.npy", np.outer(np.arange(16), [70, 0, 0]))
    for sample in range(3):
        H = np.exp(2j * np.pi * (rng.random((16, 1)) + 0.01 * np.arange(20)))
        np.save(tmp_path / "lab" / "samples" / f"channel_measurement_00000{sample}.npy", H)
    result = script("repeat.py", tmp_path / "lab", tmp_path / "csi.nc", "--draws=3")
    assert result.returncode == 0, result.stderr
    assert len(re.findall(r"paths(?:, calibrated)? +100 ± 0 %", result.stdout)) == 2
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
