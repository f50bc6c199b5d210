"""A file of drawn channels and pilots, as `dataset` and a benchmark's export both write it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from polardict.base.arrays import Complex, Real
from polardict.base.progress import counting
from polardict.exchange.formats.stamps import stamp_of
from polardict.exchange.writers.arrays import Spool, save_arrays
from polardict.model.scenario import Scenario


def save_dataset(
    path: Path,
    scene: Scenario,
    chunks: Iterable[Mapping[str, Any]],
    users: int,
    one_combiner: Real | Complex | None,
    **facts: Any,
) -> None:
    """`chunks` hold rows for so many `users` in all, and `facts` go into the stamp."""
    spools: dict[str, Spool] = defaultdict(lambda: Spool(path))
    with counting(users, "users") as advance:
        for chunk in chunks:
            for name, part in chunk.items():
                spools[name].append(part)
            advance(len(chunk["H"]))
    arrays = {
        "frequencies_hz": scene.frequencies_hz,
        "carrier_hz": 1e9 * scene.array.carrier_ghz,
        "antenna_positions_m": scene.array.positions_m,
    }
    if one_combiner is not None:
        arrays["A"] = one_combiner
    save_arrays(path, stamp_of(scene, **facts), spools | arrays)
