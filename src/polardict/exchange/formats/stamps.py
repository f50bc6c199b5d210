"""What polardict writes beside its data, and the array that it describes."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from polardict import __version__
from polardict.base.files import FORMAT_VERSION, require_readable_version
from polardict.model.array import Array, LinearArray, ListedArray, PlanarArray
from polardict.model.regions import Site
from polardict.model.scenario import Scenario

Stamp = dict[str, Any]


def _array_facts(array: Array) -> dict[str, Any]:
    facts = {"antennas": array.antennas} | asdict(array) | {"wavelength_m": array.wavelength_m}
    return {name: np.asarray(value).tolist() for name, value in facts.items()}


def stamp_of(scene: Scenario, **parts: Any) -> Stamp:
    region = scene.region
    scenario = _array_facts(scene.array) | asdict(
        scene.sector if isinstance(region, Site) else region
    )
    if isinstance(region, Site):
        scenario["uniform_in"] = f"{len(region.positions)} listed positions"
    if scene.band:
        parts |= {"beam_split": scene.band.beam_split}
    return {"format_version": FORMAT_VERSION, "version": __version__, "scenario": scenario} | parts


def parse_stamp(path: Path, text: str | None) -> Stamp | None:
    try:
        stamp = dict(json.loads(text or ""))
        version = int(stamp["format_version"])
    except (ValueError, TypeError, KeyError):
        return None
    require_readable_version(path, version)
    return stamp


def stamped_array(stamp: Stamp | None) -> Array | None:
    """The array that a file of ours was made for."""
    try:
        facts = (stamp or {})["scenario"]
        uniform = PlanarArray if "rows" in facts else LinearArray
        kind = ListedArray if "positions_m" in facts else uniform
        return kind(**{key.name: facts[key.name] for key in fields(kind) if key.name in facts})
    except (KeyError, TypeError, ValueError):
        return None


def other_array_notes(stamp: Stamp | None, array: Array, is_placed: bool = True) -> tuple[str, ...]:
    made_for = stamped_array(stamp)
    if made_for is None:
        return ()
    then, now = _array_facts(made_for), _array_facts(array)
    keys = ("antennas", "rows", "spacing_wavelengths", "carrier_ghz", *["height_m"] * is_placed)
    changed = [
        f"{key} = {then[key]:g}"
        for key in keys
        if key in then and now.get(key, then[key]) != then[key]
    ]
    before, after = (one.positions_m / one.wavelength_m for one in (made_for, array))
    if is_placed and not changed and np.abs(before - after).max() > 0.01:
        changed = ["its antennas were placed otherwise"]
    return (f"it was made for another array: {', '.join(changed)}",) if changed else ()
