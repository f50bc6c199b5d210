"""Keys whose values a user's file states: of its antennas, or of its channels.

A file replaces a key's default. A key that the user set otherwise is a conflict.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError, about
from polardict.config.models import DEFAULTS, Config
from polardict.config.objects import array_of
from polardict.config.recordings import beside_file, opened, recording
from polardict.config.sections import Settings, channel_file
from polardict.config.typed import changed
from polardict.exchange.meanings.elements import read_elements
from polardict.exchange.meanings.gains import read_gains
from polardict.model.array import Array, ListedArray
from polardict.model.facts import Facts, scenario_of
from polardict.model.regions import Site
from polardict.model.scenario import Scenario
from polardict.model.world import Frame

Flat = dict[str, Any]

# The default designs need a line. These are their kin.
_DESIGNS_FOR_ANY_ARRAY = ["lattice", "optimised"]
_MOST_SUBCARRIERS = 4096
_UNIFORM_KEYS = ("array.spacing_wavelengths", "array.rows")


def size_hints(config: Config) -> tuple[int | None, int | None]:
    """M and S, where they are given."""
    keys = ("array.antennas", "band.subcarriers")
    antennas, subcarriers = (config.get(key) if key in config.given else None for key in keys)
    return antennas, subcarriers


def _facts_of_channels(config: Config) -> Facts:
    settings, (antennas, subcarriers) = config.tree(), size_hints(config)
    try:
        return opened(settings, antennas, subcarriers).facts
    except InputError as error:
        # The default number of antennas may be meant, and then tells the axes apart.
        with suppress(InputError):
            if not antennas:
                return opened(settings, config.array.antennas, subcarriers).facts
        raise error from None


def _agree(key: str, given: float, stated: float, flat: Flat) -> bool:
    if key == "band.bandwidth_ghz":
        # People count a band from its first subcarrier to its last, too.
        return stated * (0.99 - 1 / flat["band.subcarriers"]) <= given <= 1.01 * stated
    # The ground is put at the lowest user, so the height above the true ground is no conflict.
    return key == "array.height_m" or math.isclose(
        given, stated, rel_tol=2e-3 * isinstance(stated, float)
    )


def _merged(
    config: Config, stated: Mapping[str, Any], path: Path | str, swept: tuple[str, ...]
) -> Config:
    """None stands for a key that the file makes meaningless."""
    flat, values = config.flat(), {key: value for key, value in stated.items() if value is not None}
    for key, value in stated.items():
        if key in swept:
            raise InputError(f"{key}: cannot be swept, because {path} decides it")
        if value is None and flat[key] != DEFAULTS[key]:
            raise InputError(f"{key}: leave it out, because {path} lists those positions")
        if (
            key in values
            and key in config.given
            and not _agree(key, flat[key], value, flat | values)
        ):
            raise InputError(
                f"{key}: is {flat[key]:g}, but {path} has {value:g}; leave the key out"
            )
    return changed(config, values)


def _stated(facts: Facts, scene: Scenario) -> Flat:
    array = scene.array
    stated: Flat = {"array.antennas": facts.antennas, "band.subcarriers": facts.subcarriers}
    if facts.subcarriers > _MOST_SUBCARRIERS:
        raise InputError(f"more than the limit of {_MOST_SUBCARRIERS:,} subcarriers; keep fewer")
    if facts.carrier_hz:
        stated["array.carrier_ghz"] = float(f"{array.carrier_ghz:.9g}")
    if (
        facts.subcarriers > 1
        and scene.band
        and (facts.frequencies_hz is not None or facts.bandwidth_hz)
    ):
        stated["band.bandwidth_ghz"] = float(f"{scene.band.bandwidth_ghz:.6g}")
    is_placed = facts.antennas_m is not None or facts.origin_m is not None
    if facts.array or (isinstance(scene.region, Site) and is_placed):
        stated["array.height_m"] = array.height_m
    if isinstance(scene.region, Site):
        stated["region.positions_file"] = None
    if facts.antennas_m is not None:
        stated |= dict.fromkeys(_UNIFORM_KEYS) | (
            {} if facts.array else {"array.elements_file": None}
        )
        if not isinstance(array, ListedArray):
            stated["array.spacing_wavelengths"] = float(f"{array.spacing_wavelengths:.4g}")
            stated["array.rows"] = getattr(array, "rows", 1)
    return stated


def settled(
    config: Config, path: Path | str, facts: Facts, swept: tuple[str, ...] = ()
) -> tuple[Config, Scenario, Frame, tuple[str, ...]]:
    """The config with a file's values in it, its scenario and frame, and what was assumed."""
    given = beside_file(config.tree(), facts)
    with about(path):
        scene, frame, notes = scenario_of(facts, *given)
        stated = _stated(facts, scene)
    known = {*stated, *config.given, *(_UNIFORM_KEYS if config.array.elements_file else ())}
    assumed = [
        f"{key} = {config.get(key):g}"
        for key in ("array.carrier_ghz", "array.spacing_wavelengths")
        if key not in known
    ]
    if assumed:
        notes += (f"does not describe its array, so the default {' and '.join(assumed)} is used",)
    return _merged(config, stated, path, swept), scene, frame, notes


def _elements(config: Config) -> tuple[Array, tuple[str, ...]]:
    array = config.array
    return read_elements(Path(str(array.elements_file)), array.carrier_ghz, array.height_m)


def with_stated(config: Config, swept: tuple[str, ...]) -> Config:
    """The config with the values that its files state."""
    if file := config.array.elements_file:
        stated = {"array.antennas": _elements(config)[0].antennas} | dict.fromkeys(_UNIFORM_KEYS)
        config = _merged(config, stated, file, swept)
    if file := channel_file(config.tree()):
        config, scene, *_ = settled(config, file, _facts_of_channels(config), swept)
        if scene.array.line is None and "dictionary.designs" not in config.given and not swept:
            config = changed(config, {"dictionary.designs": _DESIGNS_FOR_ANY_ARRAY})
            config.forget(["dictionary.designs"])
    return config


def require_enough_users(settings: Settings) -> None:
    whole, users = recording(settings), settings["link"]["users"]
    with about(settings["channel"]["model"]):
        judged = len(whole.split(settings["seed"])[1].channels) if len(whole.channels) > 3 else 1
    if judged < users + 2:
        raise InputError(
            f"link.users: {users} at once need {2 * users + 4} different users in "
            f"{settings['channel']['model']}, since half are kept to learn from; it has "
            f"{len(whole.channels)}"
        )


def gains_notes(settings: Settings, array: Array) -> list[tuple[str, str]]:
    file = settings["array"]["gains_file"]
    return [(file, note) for note in read_gains(Path(file), array)[1]] if file else []


def file_notes(config: Config) -> list[tuple[str, str]]:
    """What was read of the antennas' and the channels' files and what looks wrong, by file."""
    settings, flat, notes = config.tree(), config.flat(), []
    if file := flat["array.elements_file"]:
        array, remarks = _elements(config)
        notes += [
            (file, note) for note in (f"read the positions of {array.antennas} antennas", *remarks)
        ]
    if file := channel_file(settings):
        whole = recording(settings, check=True)
        if len(whole.channels) < 4:
            raise InputError(f"{file}: {len(whole.channels)} users are too few; give 4 or more")
        with about(file):
            learnt, judged = (len(half.channels) for half in whole.split(flat["seed"]))
        remarks = whole.notes + settled(config, file, opened(settings).facts)[-1]
        remarks += (f"read {learnt} users to learn from and {judged} others to judge on",)
        idle = [key for key in flat if key.startswith("region.") and key in config.given]
        if whole.positions is not None and idle:
            remarks += (f"lists the users, so {', '.join(idle)} has no effect",)
        if flat["link.snrs_db"] is None and abs(whole.channels[:100]).mean() > 0.05:
            remarks += (
                "its channels have no path loss, so link.powers_dbm means little; set link.snrs_db",
            )
        notes += [(file, note) for note in dict.fromkeys(remarks)]
    return notes + (gains_notes(settings, array_of(settings)) if flat["array.gains_file"] else [])
