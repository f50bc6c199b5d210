"""Keys whose values a user's file states: of its antennas, or of its channels.

A file replaces a key's default. A key that the user set otherwise is a conflict.
"""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.config.models import DEFAULTS, nested
from polardict.config.objects import Settings, array_of, channel_file, given_array, sector_of
from polardict.exchange.meanings.channels import ChannelFile, read_channel_file
from polardict.exchange.meanings.elements import read_elements
from polardict.exchange.meanings.gains import read_gains
from polardict.exchange.meanings.recordings import Recording, recording_of
from polardict.exchange.messages import about
from polardict.model.array import TRUE_SPEED_OF_LIGHT_M_PER_S, Array, ListedArray
from polardict.model.band import Band
from polardict.model.facts import Facts, scenario_of
from polardict.model.regions import Sector, Site
from polardict.model.scenario import Scenario
from polardict.model.world import Frame

Flat = dict[str, Any]

# The default designs need a line. These are their kin.
_DESIGNS_FOR_ANY_ARRAY = ["lattice", "optimised"]
_MOST_SUBCARRIERS = 4096
_UNIFORM_KEYS = ("array.spacing_wavelengths", "array.rows")


def size_hints(settings: Settings) -> tuple[int | None, int | None]:
    """M and S, unless they are just the defaults."""
    antennas, subcarriers = settings["array"]["antennas"], settings["band"]["subcarriers"]
    is_default = antennas == DEFAULTS["array.antennas"] and not settings["array"]["elements_file"]
    return None if is_default else antennas, None if subcarriers == 1 else subcarriers


@lru_cache(maxsize=2)
def _read(path: Path, version: tuple[int, int], *options: Any) -> ChannelFile:
    """A command asks for its file many times. `version` tells when it has changed."""
    with about(path):
        return read_channel_file(path, *options)


def _channel_file(settings: Settings) -> ChannelFile:
    channel, path = settings["channel"], Path(settings["channel"]["model"])
    version = (path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else (0, 0)
    options, (antennas, subcarriers) = (channel["variable"], channel["axes"]), size_hints(settings)
    try:
        return _read(path, version, *options, antennas, subcarriers)
    except InputError as error:
        if antennas:
            raise
        # The default number of antennas may be meant, and then tells the axes apart.
        try:
            return _read(path, version, *options, settings["array"]["antennas"], subcarriers)
        except InputError:
            raise error from None


def _given(settings: Settings, facts: Facts) -> tuple[Array, Band, Sector]:
    """What the config says, for whatever the file leaves open."""
    keys = dict(settings["array"], antennas=facts.antennas)
    if facts.antennas % keys["rows"] or facts.antennas_m is not None:
        keys["rows"] = 1
    if any(points is not None for points in (facts.users_m, facts.antennas_m, facts.origin_m)):
        keys["speed_of_light_m_per_s"] = (
            keys["speed_of_light_m_per_s"] or TRUE_SPEED_OF_LIGHT_M_PER_S
        )
    return given_array(keys), Band(**settings["band"]), sector_of(settings)


def recording(settings: Settings, check: bool = False) -> Recording:
    """The channels of ``channel.model``. `check` looks for another convention, which takes time."""
    file, channel = _channel_file(settings), settings["channel"]
    convention = (channel.get("conjugate", False), channel.get("element_order", "as_listed"))
    with about(channel["model"]):
        return recording_of(file, *_given(settings, file.facts), convention, check)


def _agree(key: str, given: float, stated: float, flat: Flat) -> bool:
    if key == "band.bandwidth_ghz":
        # People count a band from its first subcarrier to its last, too.
        return stated * (0.99 - 1 / flat["band.subcarriers"]) <= given <= 1.01 * stated
    # The ground is put at the lowest user, so the height above the true ground is no conflict.
    return key == "array.height_m" or math.isclose(
        given, stated, rel_tol=2e-3 * isinstance(stated, float)
    )


def _merged(
    flat: Flat,
    stated: Mapping[str, Any],
    path: Path | str,
    swept: tuple[str, ...],
    chosen: Collection[str],
) -> Flat:
    """None stands for a key that the file makes meaningless."""
    merged = flat | {key: value for key, value in stated.items() if value is not None}
    for key, value in stated.items():
        if key in swept:
            raise InputError(f"{key}: cannot be swept, because {path} decides it")
        if flat[key] != DEFAULTS[key] and value is None:
            raise InputError(f"{key}: leave it out, because {path} lists those positions")
        is_set = flat[key] != DEFAULTS[key] or key in chosen
        if is_set and value is not None and not _agree(key, flat[key], value, merged):
            raise InputError(
                f"{key}: is {flat[key]:g}, but {path} has {value:g}; leave the key out"
            )
    return merged


def _stated(facts: Facts, scene: Scenario) -> Flat:
    array = scene.array
    stated: Flat = {"array.antennas": facts.antennas, "band.subcarriers": facts.subcarriers}
    if facts.subcarriers > _MOST_SUBCARRIERS:
        raise InputError(f"more than the limit of {_MOST_SUBCARRIERS:,} subcarriers; keep fewer")
    if facts.carrier_hz:
        stated["array.carrier_ghz"] = float(f"{array.carrier_ghz:.9g}")
    if scene.band and (facts.frequencies_hz is not None or facts.bandwidth_hz):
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
    flat: Flat,
    path: Path | str,
    facts: Facts,
    swept: tuple[str, ...] = (),
    chosen: Collection[str] = (),
) -> tuple[Flat, Scenario, Frame, tuple[str, ...]]:
    """The keys with a file's values among them, its scenario and frame, and what was assumed."""
    settings = nested(flat)
    given = _given(settings, facts)
    with about(path):
        scene, frame, notes = scenario_of(facts, *given)
        stated = _stated(facts, scene)
    assumed = [
        f"{key} = {flat[key]:g}"
        for key in ("array.carrier_ghz", "array.spacing_wavelengths")
        if key not in (*stated, *chosen)
        and flat[key] == DEFAULTS[key]
        and not (key in _UNIFORM_KEYS and flat["array.elements_file"])
    ]
    if assumed:
        notes += (f"does not describe its array, so the default {' and '.join(assumed)} is used",)
    return _merged(flat, stated, path, swept, chosen), scene, frame, notes


def with_stated(flat: Flat, swept: tuple[str, ...], chosen: Collection[str]) -> Flat:
    """The keys, with the values that their files state."""
    if file := flat["array.elements_file"]:
        array, _ = read_elements(Path(file), flat["array.carrier_ghz"], flat["array.height_m"])
        stated = {"array.antennas": array.antennas} | dict.fromkeys(_UNIFORM_KEYS)
        flat = _merged(flat, stated, file, swept, chosen)
    if file := channel_file(nested(flat)):
        flat, scene, *_ = settled(flat, file, _channel_file(nested(flat)).facts, swept, chosen)
        are_default = flat["dictionary.designs"] == DEFAULTS["dictionary.designs"]
        if scene.array.line is None and are_default and not swept:
            flat["dictionary.designs"] = _DESIGNS_FOR_ANY_ARRAY
    return flat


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


def file_notes(flat: Flat) -> list[tuple[str, str]]:
    """What was read of the antennas' and the channels' files and what looks wrong, by file."""
    settings, notes = nested(flat), []
    if file := flat["array.elements_file"]:
        array, remarks = read_elements(
            Path(file), flat["array.carrier_ghz"], flat["array.height_m"]
        )
        notes += [
            (file, note) for note in (f"read the positions of {array.antennas} antennas", *remarks)
        ]
    if file := channel_file(settings):
        whole = recording(settings, check=True)
        if len(whole.channels) < 4:
            raise InputError(f"{file}: {len(whole.channels)} users are too few; give 4 or more")
        with about(file):
            learnt, judged = (len(half.channels) for half in whole.split(flat["seed"]))
        remarks = whole.notes + settled(flat, file, _channel_file(settings).facts)[-1]
        remarks += (f"read {learnt} users to learn from and {judged} others to judge on",)
        idle = [key for key in flat if key.startswith("region.") and flat[key] != DEFAULTS[key]]
        if whole.positions is not None and idle:
            remarks += (f"lists the users, so {', '.join(idle)} has no effect",)
        if flat["link.snrs_db"] is None and abs(whole.channels[:100]).mean() > 0.05:
            remarks += (
                "its channels have no path loss, so link.powers_dbm means little; set link.snrs_db",
            )
        notes += [(file, note) for note in dict.fromkeys(remarks)]
    return notes + (gains_notes(settings, array_of(settings)) if flat["array.gains_file"] else [])
