"""One dictionary in a file of its own, with its scenario and conventions."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from polardict import __version__
from polardict.base.errors import InputError
from polardict.base.files import FORMAT_VERSION, atomic
from polardict.designs.dictionary import Dictionary
from polardict.model.regions import Site
from polardict.model.scenario import Scenario

EXPORT_KINDS = (".mat", ".npz", ".parquet", ".csv")
_AXES = ("x_m", "y_m", "z_m")
CONVENTIONS = {
    "axes": "metres; the array lies on the y axis, centred on the origin, with y ascending by row "
    "of W; x points ahead; the ground is z = -height_m",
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
    scenario = (
        asdict(scene.array) | {"wavelength_m": scene.array.wavelength_m} | asdict(scene.sector)
    )
    if isinstance(scene.region, Site):
        scenario["uniform_in"] = f"{len(scene.region.positions)} listed positions"
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "design": origin | {name: value for name, value in found.items() if value is not None},
        "scenario": scenario,
        "conventions": CONVENTIONS,
    }


def _for_matlab(fields: dict[str, Any]) -> dict[str, Any]:
    """Integers become doubles: MATLAB would round any arithmetic that involves one."""
    return {
        name: float(value) if isinstance(value, int) else value for name, value in fields.items()
    }


def save_dictionary(
    path: Path | str, scene: Scenario, dictionary: Dictionary, **origin: Any
) -> None:
    """Write .mat or .npz (grid and W), or .parquet or .csv (the grid), by the extension.

    `origin` holds names and numbers that say how the dictionary was made.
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
                "antenna_y_m": scene.line.offsets_m[:, None],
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
