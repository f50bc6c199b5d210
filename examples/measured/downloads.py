"""Turn a public download of measured channels into a channel file.

python downloads.py ULA_lab_LoS leuven_line.npz     KU Leuven's Ultra Dense Indoor MaMIMO CSI
python downloads.py csi_EXP003.nc techtile.npz      the ELLIIIT data set of the Techtile room
"""

import argparse
import sys
from pathlib import Path

import h5py
import numpy as np
from scipy.io import netcdf_file

# Each Leuven array has a quarter of a million samples. So many are taken, at even steps.
MOST_SAMPLES = 200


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


def techtile(path: Path) -> dict[str, np.ndarray]:
    """The stops at which the rover's position and all antennas' channels are known."""
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            data = {name: file[name][()] for name in file}
    else:
        with netcdf_file(path, mmap=False) as file:
            data = {name: variable.data for name, variable in file.variables.items()}
    tiles = [b"".join(np.atleast_1d(name)).decode() for name in data["hostname"]]
    H = (data["csi_real"] + 1j * data["csi_imag"]).reshape(-1, len(tiles))
    ue_pos = np.stack([data[f"rover_{axis}"].ravel() for axis in "xyz"], axis=1)
    has_all = (data["csi_available"].reshape(H.shape) > 0).all(axis=1)
    usable = has_all & (data["position_available"].ravel() > 0) & np.isfinite(ue_pos).all(axis=1)
    if not usable.any() or not all("A" <= t[0] <= "G" and 5 <= int(t[1:]) <= 10 for t in tiles):
        raise ValueError("needs the ceiling's tiles A05 to G10, and stops that all of them heard")
    # Channel 0 of each tile, from the room's geometry in techtile-by-dramco/techtile-description.
    ant_pos = [
        [7.55 - 1.2 * (ord(t[0]) - ord("A")), 0.66 + 0.6 * (int(t[1:]) - 5), 2.4] for t in tiles
    ]
    return {"H": H[usable], "ue_pos": ue_pos[usable], "ant_pos": np.array(ant_pos), "fc": 920e6}


def convert(download: Path, output: Path) -> None:
    try:
        np.savez(output, **(leuven if download.is_dir() else techtile)(download))
    except KeyError as error:
        sys.exit(f"error: {download}: has no variable {error}")
    except TypeError:
        sys.exit(f"error: {download}: not a folder of samples, nor a NetCDF file")
    except (OSError, ValueError) as error:
        sys.exit(f"error: {download}: {error}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("download", type=Path)
    parser.add_argument("output", type=Path)
    convert(**vars(parser.parse_args()))
