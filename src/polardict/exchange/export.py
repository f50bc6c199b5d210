"""One dictionary in a file of its own, with its scenario and conventions."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.errors import InputError
from polardict.base.files import FORMAT_VERSION, atomic
from polardict.designs.dictionary import Dictionary
from polardict.exchange.stamps import stamp_of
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


def export_kind(path: Path) -> str:
    if path.suffix.lower() not in EXPORT_KINDS:
        raise InputError(f"{path}: the name must end in {', '.join(EXPORT_KINDS)}")
    return path.suffix.lower()


def _stamp(scene: Scenario, dictionary: Dictionary, origin: dict[str, Any]) -> dict[str, Any]:
    found = {"q": dictionary.q, "n_curves": dictionary.n_curves, "beta": dictionary.beta}
    design = origin | {name: value for name, value in found.items() if value is not None}
    return stamp_of(scene, design=design, conventions=CONVENTIONS)


def _for_matlab(fields: dict[str, Any]) -> dict[str, Any]:
    """Integers become doubles: MATLAB would round any arithmetic that involves one."""
    return {
        name: float(value) if isinstance(value, int) else value for name, value in fields.items()
    }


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
    target = Path(path)
    kind, grid = export_kind(target), dictionary.grid
    stamp = _stamp(scene, dictionary, origin)
    if grid is None and kind in (".parquet", ".csv"):
        raise InputError(f"{target}: this dictionary has no grid; use .mat or .npz")
    with atomic(target) as partial, partial.open("wb") as stream:
        if grid is not None and kind == ".csv":
            header = f"# polardict {json.dumps(stamp)}\n{','.join(_AXES)}"
            np.savetxt(stream, grid, "%.17g", ",", header=header, comments="")
        elif grid is not None and kind == ".parquet":
            import pyarrow
            from pyarrow import parquet

            columns = dict(zip(_AXES, grid.T, strict=True))
            parquet.write_table(
                pyarrow.table(columns, metadata={"polardict": json.dumps(stamp)}), stream
            )
        else:
            arrays: dict[str, Any] = {
                "W": np.ascontiguousarray(dictionary.matrix(scene)),
                **({} if grid is None else {"grid": grid}),
                "antenna_positions_m": scene.array.positions_m,
                **({"antenna_y_m": scene.array.positions_m[:, 1:2]} if scene.array.line else {}),
                "format_version": float(FORMAT_VERSION),
                "polardict": json.dumps(stamp),
            }
            parts = ("scenario", "design", "conventions")
            if kind == ".npz":
                arrays |= {part: json.dumps(stamp[part]) for part in parts}
                np.savez(stream, **arrays)
            else:
                from scipy import io

                io.savemat(stream, arrays | {part: _for_matlab(stamp[part]) for part in parts})
