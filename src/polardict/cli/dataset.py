"""`polardict dataset`"""

import json
from argparse import Namespace
from collections.abc import Iterator

from polardict.base.errors import InputError
from polardict.base.files import FORMAT_VERSION
from polardict.cli.building import input_files, scenes, settings, tree
from polardict.cli.counter import Counter
from polardict.config import values
from polardict.config.experiments import experiments_of, population
from polardict.exchange.datasets import chunks, first_combiner, size_bytes
from polardict.exchange.saving import Chunk, output_kind, require_room, save_arrays
from polardict.exchange.stamps import stamp_of

MOST_USERS = 100_000_000
# The sections that decide the draws. `score` takes them from the file.
DRAW_KEYS = ("seed", "array.", "region.", "band.", "channel.", "link.", "readings.users_uniform_in")


def _count(text: str) -> int:
    try:
        count = values.whole_number(text)
    except ValueError as error:
        raise InputError(f"--count: {error}") from None
    if not 1 <= count <= MOST_USERS:
        raise InputError(f"--count: must be from 1 to the limit of {MOST_USERS:,}, not {text}")
    return count


def command(arguments: Namespace) -> None:
    count, config, path = _count(arguments.count), settings(arguments), arguments.output
    output_kind(path, input_files(config))
    both, link = scenes(config, arguments.notes), config.link
    unit, given = ("snr_db", link.snrs_db) if link.snrs_db else ("power_dbm", link.powers_dbm)
    half = 0 if arguments.training else 1
    levels = [experiments_of(tree(config), both, batch=1, **{unit: value})[half] for value in given]
    require_room(path, size_bytes(levels[0], count, arguments.one_combiner))
    if len(given) > 1:
        listed = ", ".join(f"{value:g}" for value in given[:12]) + ", …" * (len(given) > 12)
        key = "link.snrs_db" if link.snrs_db else "link.powers_dbm"
        arguments.notes.add("note", [f"the drops take these values of {key} in turn: {listed}"])
    users = population(levels[0])
    if count > users:
        arguments.notes.add(
            "note", [f"the rows repeat {users:.0f} users, with new combiners and noise"]
        )

    scene, counter = both[half], Counter(count, "users")

    def counted() -> Iterator[Chunk]:
        for chunk in chunks(levels, count, arguments.one_combiner):
            yield chunk
            counter.advance(len(chunk["H"]))

    arrays = {
        "frequencies_hz": scene.frequencies_hz,
        "carrier_hz": 1e9 * scene.array.carrier_ghz,
        "antenna_positions_m": scene.array.positions_m,
    }
    if arguments.one_combiner:
        arrays["A"] = first_combiner(levels[0])
    drawn_by = {key: value for key, value in config.flat().items() if key.startswith(DRAW_KEYS)}
    stamp = stamp_of(scene, dataset={"training": arguments.training, "settings": drawn_by})
    save_arrays(path, stamp, arrays, counted(), count)
    sizes = {
        "antennas": scene.array.antennas,
        "measurements": levels[0].link.measurements,
        "subcarriers": scene.subcarriers,
    }
    if arguments.json:
        facts = {"format_version": FORMAT_VERSION, "users": count, "seed": config.seed} | sizes
        print(json.dumps(facts | {"notes": arguments.notes.lines}, indent=2))
    else:
        antennas, rows, subcarriers = sizes.values()
        print(f"Wrote {path}: {count} users, M = {antennas}, P = {rows}, S = {subcarriers}")
