"""Turn a public download of measured channels into a channel file.

python downloads.py ULA_lab_LoS leuven_line.npz         KU Leuven's Ultra Dense Indoor MaMIMO CSI
python downloads.py csi_EXP003__*.nc techtile.npz       the ELLIIIT data set of the Techtile room
"""

import argparse
import re
import sys
from pathlib import Path

import h5py
import numpy as np
from scipy.io import netcdf_file

# Each Leuven array has a quarter of a million samples. So many are taken, at even steps.
MOST_SAMPLES = 200
# Of the Techtile file: a campaign, a stop of the rover, and a tile.
AXES = ("experiment_id", "cycle_id", "hostname")


def leuven(folder: Path) -> dict[str, np.ndarray]:
    samples = sorted(folder.glob("samples/channel_measurement_*.npy"))
    antennas = sorted(folder.glob("antenna_positions*.npy"))
    if not samples or not antennas:
        raise ValueError("needs antenna_positions.npy and samples/channel_measurement_*.npy")
    H = np.array([np.load(path) for path in samples[:: -(-len(samples) // MOST_SAMPLES)]])
    # The download states no frequencies, so these are assumed.
    freqs = 2.61e9 + 180e3 * (np.arange(H.shape[2]) - (H.shape[2] - 1) / 2)
    ant_pos = np.load(antennas[0]) / 1000
    return {"H": H, "ant_pos": ant_pos, "freqs": freqs, "axes": "users,antennas,subcarriers"}


def netcdf_variables(path: Path) -> dict[str, tuple[np.ndarray, list[str]]]:
    """Each variable with the names of its axes. Bare HDF5 names none, and has the usual order."""
    if not h5py.is_hdf5(path):
        try:
            with netcdf_file(path, mmap=False) as file:
                return {name: (v.data, list(v.dimensions)) for name, v in file.variables.items()}
        except (TypeError, ValueError, IndexError):
            raise ValueError("not a folder of samples, nor a whole NetCDF file") from None

    def axes(variable: h5py.Dataset) -> list[str]:
        named = zip(variable.dims, AXES, strict=False)
        return [axis[0].name.rpartition("/")[2] if len(axis) else usual for axis, usual in named]

    with h5py.File(path) as file:
        variables = {name: one for name, one in file.items() if isinstance(one, h5py.Dataset)}
        return {name: (np.asarray(one[()]), axes(one)) for name, one in variables.items()}


def texts(values: np.ndarray) -> list[str]:
    """NetCDF holds a name as a string, or as a row of characters."""
    if values.dtype == "S1":
        values = np.array([b"".join(row) for row in np.atleast_2d(values)])
    return [(v.decode() if isinstance(v, bytes) else str(v)).strip() for v in values.ravel()]


def techtile(path: Path) -> dict[str, np.ndarray]:
    """The stops at which the rover's position and all antennas' channels are known."""
    variables = netcdf_variables(path)
    campaigns, tiles = (texts(variables[name][0]) for name in ("experiment_id", "hostname"))

    def by_stop(name: str) -> np.ndarray:
        values, axes = variables[name]
        values = values.transpose([axes.index(axis) for axis in AXES if axis in axes])
        return values.reshape(-1, len(tiles) if "hostname" in axes else 1).astype(float)

    H = by_stop("csi_real") + 1j * by_stop("csi_imag")
    ue_pos = np.hstack([by_stop(f"rover_{axis}") for axis in "xyz"])
    flags = np.hstack([by_stop("csi_available"), by_stop("position_available")])
    usable = (flags == 1).all(axis=1) & np.isfinite(np.hstack([H, ue_pos])).all(axis=1)
    if not usable.any() or not all(re.fullmatch("[A-G](0?[5-9]|10)", tile) for tile in tiles):
        raise ValueError("needs the ceiling's tiles A05 to G10, and stops that all of them heard")
    campaign = np.repeat(campaigns, len(H) // len(campaigns))[usable]
    for name in sorted(set(campaigns) - set(campaign)):
        print(f"{name} is left out: it has no stop with a position that all tiles heard")
    # Channel 0 of each tile, from the room's geometry in techtile-by-dramco/techtile-description.
    ant_pos = [
        [7.55 - 1.2 * (ord(t[0]) - ord("A")), 0.66 + 0.6 * (int(t[1:]) - 5), 2.4] for t in tiles
    ]
    stops = {"H": H[usable], "ue_pos": ue_pos[usable], "campaign": campaign}
    return stops | {"ant_pos": np.array(ant_pos), "fc": 920e6}


def campaigns_of(data: dict[str, np.ndarray]) -> list[str]:
    return list(dict.fromkeys(map(str, data.get("campaign", ()))))


def only(data: dict[str, np.ndarray], campaigns: list[str]) -> dict[str, np.ndarray]:
    """The stops of these campaigns."""
    for name in sorted(set(campaigns) - set(known := campaigns_of(data))):
        raise ValueError(f"has no campaign {name}, only {', '.join(known)}")
    kept = np.isin(data["campaign"].astype(str), campaigns)
    return data | {name: data[name][kept] for name in ("H", "ue_pos", "campaign")}


def read(download: Path, campaigns: list[str] | None = None) -> dict[str, np.ndarray]:
    """A download, or a file that was made from one. By default, all of its campaigns."""
    try:
        if download.suffix == ".npz":
            data = dict(np.load(download))
        else:
            data = (leuven if download.is_dir() else techtile)(download)
        return only(data, campaigns) if campaigns and "campaign" in data else data
    except KeyError as error:
        sys.exit(f"error: {download}: has no variable {error}")
    except (OSError, ValueError) as error:
        sys.exit(f"error: {download}: {error}")


def convert(download: Path, output: Path, campaigns: list[str] | None = None) -> None:
    data = read(download, campaigns)
    try:
        np.savez(output, **data)
    except OSError as error:
        sys.exit(f"error: {output}: {error.strerror}")
    for name in campaigns_of(data):
        print(f"{name}: {len(only(data, [name])['H'])} stops")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("download", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--campaigns", nargs="+", help="of Techtile, such as EXP005; default: all")
    convert(**vars(parser.parse_args()))
