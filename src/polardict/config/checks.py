"""Whether a config's keys fit together, and which of its values look like slips."""

import math
from collections.abc import Callable, Collection, Iterator
from itertools import product
from typing import Any

from polardict.base.errors import InputError
from polardict.base.targets import resolve
from polardict.config.models import Config
from polardict.config.typed import changed, typed
from polardict.config.values import atoms_of
from polardict.propagation.registry import CHANNEL_FILE_KINDS, CHANNEL_MODELS

MOST_ATOMS = 200_000
MOST_MATRIX_ENTRIES = 200_000_000
MOST_COMBINER_ENTRIES = 20_000_000
MOST_DROP_ENTRIES = 20_000_000
MOST_SWEEP_POINTS = 2000
# Sections that some commands do without, or take from a file. They are then not checked.
EVERY_USE = ("array", "link", "dictionary")

_LIKELY_SLIPS: tuple[tuple[str, Callable[[Any], bool], str], ...] = (
    ("array.carrier_ghz", lambda ghz: ghz > 1500, "looks like MHz; the unit is GHz"),
    ("array.spacing_wavelengths", lambda s: s < 0.1, "looks like metres; the unit is wavelengths"),
    ("array.height_m", lambda m: m >= 1000, "looks like cm or mm; the unit is metres"),
    ("region.rho_max_m", lambda m: m >= 2000, "looks like cm or mm; the unit is metres"),
    ("region.rho_max_m", lambda m: m < 0.2, "looks like km; the unit is metres"),
    ("region.phi_max_deg", lambda deg: deg < 3.15, "looks like radians; the unit is degrees"),
    ("link.noise_dbm", lambda dbm: dbm > -1, "looks like watts or a lost minus; the unit is dBm"),
    ("link.powers_dbm", lambda dbm: max(dbm) > 60, "looks like mW; the unit is dBm"),
)


def _with_stated(config: Config, swept: tuple[str, ...]) -> Config:
    """The config with the values that its files state. Without files, their readers do not load."""
    is_recorded = config.channel.model.lower().endswith(CHANNEL_FILE_KINDS)
    if config.array.elements_file or is_recorded:
        config = resolve("polardict.config.stated:with_stated")(config, swept)
    return config


def check_size(key: str, label: str, antennas: int) -> int:
    atoms = atoms_of(label, antennas)
    if atoms < 2:
        raise InputError(f"{key}: no grid can meet a size of {label}; the least is 2 atoms")
    if atoms > MOST_ATOMS or atoms * antennas > MOST_MATRIX_ENTRIES:
        most = min(MOST_ATOMS, MOST_MATRIX_ENTRIES // antennas)
        raise InputError(f"{key}: {label} is past the limit of {most:,} atoms for M = {antennas}")
    return atoms


def _check_scenario(config: Config) -> None:
    region = config.region
    if region.rho_min_m >= region.rho_max_m:
        raise InputError(
            f"region.rho_min_m: must be below region.rho_max_m ({region.rho_max_m:g}), "
            f"not {region.rho_min_m:g}"
        )
    if region.user_height_min_m > region.user_height_max_m:
        raise InputError(
            f"region.user_height_min_m: must be at most region.user_height_max_m "
            f"({region.user_height_max_m:g}), not {region.user_height_min_m:g}"
        )
    if config.band.bandwidth_ghz >= 1.8 * config.array.carrier_ghz:
        raise InputError(
            f"band.bandwidth_ghz: {config.band.bandwidth_ghz:g} is too wide for a carrier of "
            f"{config.array.carrier_ghz:g} GHz; the unit is GHz, not Hz or MHz"
        )


def _check_array(config: Config) -> None:
    antennas = config.array.antennas
    if antennas % config.array.rows:
        raise InputError(
            f"array.rows: {config.array.rows} does not divide array.antennas ({antennas}), "
            "which is the total"
        )


def _check_link(config: Config) -> None:
    link, antennas = config.link, config.array.antennas
    if link.users * antennas * config.band.subcarriers > MOST_DROP_ENTRIES:
        raise InputError(
            f"band.subcarriers: users × antennas × subcarriers is past the limit of "
            f"{MOST_DROP_ENTRIES:,}"
        )
    if link.users > link.rf_chains:
        raise InputError(f"link.users: {link.users} is more than link.rf_chains ({link.rf_chains})")
    if link.users * link.pilot_slots > link.coherence_block:
        raise InputError(
            f"link.coherence_block: {link.coherence_block} is shorter than the pilots, "
            f"link.users × link.pilot_slots = {link.users * link.pilot_slots}"
        )
    if link.pilot_slots * link.rf_chains * antennas > MOST_COMBINER_ENTRIES:
        raise InputError(
            "link.pilot_slots: pilot_slots × rf_chains × antennas is past the limit of "
            f"{MOST_COMBINER_ENTRIES:,}"
        )


def _check_dictionaries(config: Config) -> None:
    antennas, measurements = config.array.antennas, config.link.pilot_slots * config.link.rf_chains
    for label in config.dictionary.curve_sizes:
        check_size("dictionary.curve_sizes", label, antennas)
    smallest = min(check_size("dictionary.sizes", s, antennas) for s in config.dictionary.sizes)
    most_atoms = min(smallest, measurements, antennas)
    if config.estimation.atoms != "best" and config.estimation.atoms > most_atoms:
        raise InputError(
            f"estimation.atoms: must be at most {most_atoms}, the least of the sizes, the antennas "
            f"and pilot_slots × rf_chains, not {config.estimation.atoms}"
        )


def sweep_points(config: Config, uses: Collection[str] = EVERY_USE) -> list[Config]:
    """One config per combination of swept values; without a sweep, the config itself."""
    count = math.prod(map(len, config.sweep.values()))
    if count > MOST_SWEEP_POINTS:
        raise InputError(
            f"sweep: {count:,} combinations are past the limit of {MOST_SWEEP_POINTS:,}"
        )
    points = []
    for values in product(*config.sweep.values()):
        try:
            point = changed(config, dict(zip(config.sweep, values, strict=True)) | {"sweep": {}})
            points.append(_with_stated(point, tuple(config.sweep)))
            _check_scenario(points[-1])
            if "array" in uses:
                _check_array(points[-1])
            if "link" in uses:
                _check_link(points[-1])
            if "dictionary" in uses:
                _check_dictionaries(points[-1])
        except InputError as error:
            raise InputError(f"sweep: {error}" if config.sweep else str(error)) from None
    return points


def _swept(key: str, given: list[Any]) -> list[Any]:
    """A sweep's values in the key's own type, once each and in order."""
    if len(given) > MOST_SWEEP_POINTS:
        raise InputError(f"sweep.{key}: more than the limit of {MOST_SWEEP_POINTS:,} values")
    try:
        values = {typed({key: value}).get(key) for value in given}
    except InputError as error:
        raise InputError(f"sweep: {error}") from None
    if None in values:
        raise InputError(f"sweep.{key}: every value must be given")
    return sorted(
        values, key=lambda v: (len(v) if "-bit" in v else 99, v) if isinstance(v, str) else (0, v)
    )


def checked(config: Config, uses: Collection[str] = EVERY_USE) -> Config:
    """The config with what its files state, in one canonical spelling and order."""
    if "channel.model" not in config.sweep:
        config = _with_stated(config, ())
    config.sweep = {key: _swept(key, given) for key, given in sorted(config.sweep.items())}
    for labels in (config.dictionary.sizes, config.dictionary.curve_sizes):
        # Of two spellings of one size, such as 4M and 516, the multiple comes first and is used.
        labels[:] = sorted(
            set(labels), key=lambda s: (atoms_of(s, config.array.antennas), s[-1] != "M", s)
        )
    sweep_points(config, uses)
    return config


def _values(config: Config, key: str) -> list[Any]:
    return config.sweep.get(key, [config.get(key)])


def _idle_settings(config: Config) -> Iterator[str]:
    """Keys that were given, but that another key makes void."""
    models, voided = _values(config, "channel.model"), {}
    for key in dict.fromkeys(key for model in CHANNEL_MODELS.values() for key in model.settings):
        users = [name for name, model in CHANNEL_MODELS.items() if key in model.settings]
        if set(users).isdisjoint(models):
            voided[key] = f"it applies only to channel.model: {' or '.join(users)}"
    if _values(config, "band.subcarriers") == [1]:
        voided["band.bandwidth_ghz"] = "band.subcarriers is 1"
    if config.link.snrs_db:
        voided |= dict.fromkeys(("link.powers_dbm", "link.noise_dbm"), "link.snrs_db replaces it")
    if not any(model.lower().endswith(CHANNEL_FILE_KINDS) for model in models):
        for name in ("variable", "axes", "conjugate", "element_order"):
            voided[f"channel.{name}"] = "channel.model is not a file of channels"
    if config.region.positions_file:
        heights = ("region.user_height_min_m", "region.user_height_max_m")
        voided |= dict.fromkeys(heights, "region.positions_file replaces it")
    for key, reason in voided.items():
        if key in (*config.given, *config.sweep):
            yield f"{key}: has no effect, because {reason}"
    if _values(config, "band.bandwidth_ghz") == [0] and _values(config, "band.subcarriers") != [1]:
        yield "band.bandwidth_ghz: is 0, so all subcarriers lie on the carrier"


def likely_slips(config: Config) -> list[str]:
    """Warnings about values that are allowed, but look like slips: another unit, or no effect."""
    slips = [
        f"{key}: {value} {advice}"
        for key, is_odd, advice in _LIKELY_SLIPS
        for value in _values(config, key)
        if is_odd(value)
    ]
    return slips + list(_idle_settings(config))
