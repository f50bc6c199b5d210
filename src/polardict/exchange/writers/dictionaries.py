"""One dictionary in a file of its own, with its scenario and conventions."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.base.files import atomic
from polardict.designs.dictionary import Dictionary
from polardict.exchange.formats.stamps import stamp_of
from polardict.exchange.writers.arrays import output_kind, save_arrays
from polardict.model.scenario import Scenario

EXPORT_KINDS = (".mat", ".npz", ".parquet", ".csv")
_AXES = ("x_m", "y_m", "z_m")
CONVENTIONS = {
    "axes": "metres; the array is centred on the origin, with row m of W at row m of "
    "antenna_positions_m; a line lies on the y axis; x points ahead; the ground is z = -height_m",
    "phase_sign": "W(m, q) = exp(-j*2*pi*r/wavelength_m)/sqrt(M), with r the exact distance from "
    "antenna m to grid point q",
    "norm": "W is M x Q, and each column has unit Euclidean norm",
}


def _save_grid(path: Path, grid: Real, stamp: str) -> None:
    with atomic(path) as partial, partial.open("wb") as stream:
        if path.suffix.lower() == ".csv":
            header = f"# polardict {stamp}\n{','.join(_AXES)}"
            np.savetxt(stream, grid, "%.17g", ",", header=header, comments="")
        else:
            import pyarrow
            from pyarrow import parquet

            columns = dict(zip(_AXES, grid.T, strict=True))
            parquet.write_table(pyarrow.table(columns, metadata={"polardict": stamp}), stream)


def save_dictionary(
    path: Path | str, scene: Scenario, dictionary: Dictionary, **origin: Any
) -> None:
    """Write .mat or .npz (grid and W), or .parquet or .csv (the grid), by the extension.

    Parameters
    ----------
    path
        The file, which is written whole or not at all.
    scene
        Its array gives W, ``(M, Q)``, and is recorded with the users' region.
    dictionary
        What `design` or `load_dictionary` returned.
    **origin
        Names and numbers that say how the dictionary was made.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     grid = np.array([[10.0, 0, -15]])
    ...     save_dictionary(Path(folder, "d.npz"), Scenario(), Dictionary(grid), name="mine")
    ...     dict(np.load(Path(folder, "d.npz")))["W"].shape
    (129, 1)
    """
    target, grid, antennas_m = Path(path), dictionary.grid, scene.array.positions_m
    found = {"q": dictionary.q, "n_curves": dictionary.n_curves, "beta": dictionary.beta}
    design = origin | {name: value for name, value in found.items() if value is not None}
    stamp = stamp_of(scene, design=design, conventions=CONVENTIONS)
    if output_kind(target, kinds=EXPORT_KINDS) in (".mat", ".npz"):
        arrays = {
            "W": np.ascontiguousarray(dictionary.matrix(scene)),
            **({} if grid is None else {"grid": grid}),
            "antenna_positions_m": antennas_m,
            **({"antenna_y_m": antennas_m[:, 1:2]} if scene.array.line else {}),
            **{part: stamp[part] for part in ("scenario", "design", "conventions")},
        }
        save_arrays(target, stamp, arrays)
    elif grid is None:
        raise InputError(f"{target}: this dictionary has no grid; use .mat or .npz")
    else:
        _save_grid(target, grid, json.dumps(stamp))
