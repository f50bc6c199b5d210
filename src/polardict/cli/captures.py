"""From the options and the config to the `Capture` that `estimate` and `calibrate` start from."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from polardict.base.errors import InputError, about, require_linear
from polardict.base.messages import Notes
from polardict.captures.capture import Capture, capture_of
from polardict.captures.measured import MeasuredPilots
from polardict.cli.building import input_files, scenes
from polardict.config import loading
from polardict.config.checks import checked, likely_slips
from polardict.config.layers import UNSET, unswept
from polardict.config.models import KEYS, Config
from polardict.config.objects import with_gains
from polardict.config.sections import channel_file, sector_of
from polardict.config.stated import gains_notes, settled, size_hints
from polardict.config.typed import changed
from polardict.exchange.meanings.pilots import read_pilot_file
from polardict.exchange.messages import listed
from polardict.exchange.writers.arrays import output_kind

_SECTOR_KEYS = ("region.rho_min_m", "region.rho_max_m", "region.phi_max_deg")
_HEIGHT_KEYS = ("array.height_m", "region.user_height_min_m", "region.user_height_max_m")
_MENDING_KEYS = ("channel.conjugate", "channel.element_order", "channel.axes", "channel.variable")


def _read(
    arguments: Namespace, config_file: Path | None, with_users: bool
) -> tuple[Config, Capture]:
    layers = loading.layers(config_file, arguments.assignments, arguments.quick)
    (base, overrides), path = map(unswept, layers), arguments.file
    # The array is checked later, since A gives its number of antennas.
    config = loading.combine(base, overrides, uses=())
    antennas, subcarriers = size_hints(config)
    subcarriers = subcarriers or (None if config.band.bandwidth_ghz else 1)
    axes, variable = config.channel.axes, config.channel.variable
    if channel_file(config.tree()):
        axes = variable = None
    names = (arguments.pilots or variable, arguments.combiner)
    with about(path):
        file = read_pilot_file(
            path, antennas, subcarriers, arguments.axes or axes, names, with_users
        )
    drawn_in = {key: value for key, value in file.drawn_in.items() if key not in config.given}
    config = changed(config, drawn_in)
    knows = [not config.given.isdisjoint(keys) for keys in (_SECTOR_KEYS, _HEIGHT_KEYS)]
    config.forget(drawn_in)
    config, scene, frame, remarks = settled(config, path, file.facts)
    config, file = checked(config, ("array",)), replace(file, notes=file.notes + remarks)
    if (variance := arguments.noise_variance) is not None:
        variance = require_linear("--noise-variance", variance, or_zero=True)
    convention = (config.channel.conjugate, config.channel.element_order)
    pilots = MeasuredPilots(path, file, convention, variance, arguments.whiten)
    return config, capture_of(pilots, scene, frame, sector_of(config.tree()), *knows)


def _read_with_users(arguments: Namespace, config_file: Path | None) -> tuple[Config, Capture]:
    """`calibrate` needs any users' positions, or else --blind. `estimate` can do without."""
    if arguments.command == "calibrate":
        return _read(arguments, config_file, not arguments.blind)
    try:
        return _read(arguments, config_file, True)
    except InputError:
        return _read(arguments, config_file, False)


def _read_beside(arguments: Namespace, found: Path) -> tuple[Config, Capture]:
    """With a config that the user did not name, and which may be meant for other work."""
    notes: Notes = arguments.notes
    try:
        read = _read_with_users(arguments, found)
    except InputError as misfit:
        ignored = [f"left out {found.name} of this folder, which does not fit: {misfit}"]
        try:
            read = _read_with_users(arguments, None)
        except InputError as error:
            notes.add("warning", ignored * (str(error) != str(misfit)))
            raise
        notes.add("warning", ignored)
        return read
    if keys := [
        key
        for key, value in loading.file_layer(found).items()
        if key in KEYS and value is not UNSET
    ]:
        notes.add("note", [f"read {listed(keys)} from {found.name} of this folder"])
    return read


def read_capture(arguments: Namespace) -> tuple[Config, Capture]:
    """Tells what was read."""
    output_kind(arguments.output, [arguments.file])
    found = None if arguments.config else loading.default_file(Path.cwd())
    config, capture = (
        _read_beside(arguments, found) if found else _read_with_users(arguments, arguments.config)
    )
    scene, notes = capture.scene, arguments.notes
    if arguments.command == "calibrate" and config.array.gains_file:
        # A config may well name the file that is about to be written.
        gains_file = Path(config.array.gains_file)
        if not gains_file.exists() or gains_file.resolve() == arguments.output.resolve():
            config.array.gains_file = None
    output_kind(arguments.output, input_files(config))
    notes.add(
        "warning", [s for s in likely_slips(config) if not s.startswith(("band.", *_MENDING_KEYS))]
    )
    notes.of_file(arguments.file, capture.pilots.file.notes)
    for path, note in gains_notes(config.tree(), scene.array):
        notes.of_file(path, [note])
    has_region = config.region.positions_file or channel_file(config.tree())
    if has_region or config.array.elements_file:
        scene = replace(scene, region=scenes(config, notes)[0].region)
    return config, replace(capture, scene=with_gains(scene, config.tree()))
