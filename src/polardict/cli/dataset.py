"""`polardict dataset`"""

from argparse import Namespace

from polardict.base.errors import InputError
from polardict.cli.building import input_files, scenes, settings
from polardict.config import values
from polardict.config.experiments import experiments_of
from polardict.exchange.writers.arrays import output_kind, require_room
from polardict.exchange.writers.datasets import save_dataset
from polardict.simulation.datasets import (
    Combiners,
    chunks,
    first_combiner,
    size_bytes,
    with_one_combiner,
)

MOST_USERS = 100_000_000
_NOTABLE_BYTES = 100 << 20
# The sections that decide the draws. `score` takes them from the file.
DRAW_KEYS = ("seed", "array.", "region.", "band.", "channel.", "link.", "readings.users_uniform_in")


def user_count(text: str, option: str = "--count") -> int:
    try:
        count = values.whole_number(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if not 1 <= count <= MOST_USERS:
        raise InputError(f"{option}: must be from 1 to the limit of {MOST_USERS:,}, not {text}")
    return count


def command(arguments: Namespace) -> None:
    count, path = user_count(arguments.count), arguments.output
    config = settings(arguments, uses=("link",))
    output_kind(path, input_files(config))
    both, link = scenes(config, arguments.notes), config.link
    unit, given = ("snr_db", link.snrs_db) if link.snrs_db else ("power_dbm", link.powers_dbm)
    half = 0 if arguments.training else 1
    pair, one = experiments_of(config.tree(), both), None
    levels = [pair[half].at(**{unit: value}) for value in given]
    if arguments.one_combiner:  # A network that learns one combiner must meet that one in its test.
        one = first_combiner(pair[1].at(**{unit: given[0]}))
        levels = [with_one_combiner(level, one) for level in levels]
    combiners: Combiners = "drop" if arguments.combiner_per_drop else "user"
    combiners = "one" if arguments.one_combiner else combiners
    size, least = (size_bytes(levels[0], count, kind) for kind in (combiners, "drop"))
    require_room(path, size)
    if size > max(2 * least, _NOTABLE_BYTES):
        copies = f"{1 - least / size:.0%} of its {size / 2**20:,.0f} MiB are copies of A"
        arguments.notes.add("note", [f"{copies}; --combiner-per-drop leaves them out"], path)
    if len(given) > 1:
        listed = ", ".join(f"{value:g}" for value in given[:12]) + ", …" * (len(given) > 12)
        key = "link.snrs_db" if link.snrs_db else "link.powers_dbm"
        arguments.notes.add("note", [f"the drops take these values of {key} in turn: {listed}"])
    users = levels[0].source.population
    if count > users:
        arguments.notes.add(
            "note", [f"the rows repeat {users:.0f} users, with new combiners and noise"]
        )

    # Its readers take their prior from it, and so must not learn the test distance.
    scene = both[0 if config.region.test_distance_m else half]
    drawn_by = {key: value for key, value in config.flat().items() if key.startswith(DRAW_KEYS)}
    facts = {"training": arguments.training, "settings": drawn_by}
    save_dataset(path, scene, chunks(levels, count, combiners), count, one, dataset=facts)
    sizes = {
        "antennas": scene.array.antennas,
        "measurements": levels[0].link.measurements,
        "subcarriers": scene.subcarriers,
    }
    if arguments.json:
        arguments.notes.answer(users=count, seed=config.seed, **sizes)
    else:
        antennas, rows, subcarriers = sizes.values()
        print(f"Wrote {path}: {count} users, M = {antennas}, P = {rows}, S = {subcarriers}")
