"""A file of pilots with its scenario: what `estimate` and `calibrate` both start from."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Mask, Real, blocks
from polardict.base.errors import InputError, require_linear
from polardict.base.messages import Notes
from polardict.cli.building import input_files, scenes, tree
from polardict.config import loading
from polardict.config.checks import likely_slips, validate
from polardict.config.models import DEFAULTS, Config
from polardict.config.objects import channel_file, sector_of, with_gains
from polardict.config.stated import gains_notes, settled, size_hints
from polardict.estimation.diagnosis import Diagnosis
from polardict.estimation.interface import Combiner
from polardict.estimation.screening import screened
from polardict.estimation.whitening import whiten
from polardict.exchange.meanings.pilots import PilotFile, read_pilot_file
from polardict.exchange.messages import about, listed
from polardict.exchange.writers.arrays import output_kind
from polardict.model.conventions import PLAIN, Convention, mended_pilots
from polardict.model.regions import Site
from polardict.model.scenario import Scenario
from polardict.model.world import Frame

# Of H, Y and A in one chunk. An estimator holds a few times as many.
_CHUNK_NUMBERS = 1 << 22
_DIAGNOSED_USERS = 16
_MENDING_KEYS = ("channel.conjugate", "channel.element_order", "channel.axes", "channel.variable")


class Chunk(NamedTuple):
    """Some users' pilots in white noise, in the file's conventions."""

    scene: Scenario
    y: Complex  # (n, P, S), and NaN where it is not `live`
    combiners: Combiner  # (1, P, M) or (n, P, M)
    variances: Real | None
    live: Mask


@dataclass(frozen=True)
class Capture:
    arguments: Namespace
    config: Config
    scene: Scenario
    frame: Frame
    file: PilotFile
    convention: Convention
    # The keys that a config or a data set gives. The others are only defaults.
    stated_keys: frozenset[str]
    # The users' ``(n, 3)`` positions in the scene, if the file has them. Some may be NaN.
    users_m: Real | None

    def blocks(self) -> Iterator[slice]:
        (users, rows, tones), (combiners, _, antennas) = self.file.y.shape, self.file.combiner.shape
        each = (antennas + rows) * tones + rows * antennas * (combiners > 1)
        return blocks(users, 1 if self.file.is_by_tone else _CHUNK_NUMBERS // each)

    def chunk(self, users: slice) -> Chunk:
        scene, file, stated = self.scene, self.file, self.arguments.noise_variance
        if file.is_by_tone:
            scene = scene.on_tones(np.arange(scene.subcarriers) == users.start)
        y, combiners = file.y[users], file.combiner[users]
        variances = None if file.noise_variance is None else file.noise_variance[users]
        if stated is not None:
            variances = np.full(len(y), require_linear("--noise-variance", stated, or_zero=True))
        with about(self.arguments.file):
            rows, tones = screened(y, combiners, scene.frequencies_hz)
        live = ~rows[..., None] & ~tones[:, None]
        y, combiners = self._whitened(np.where(live, y, 0), combiners, rows)
        return Chunk(scene, np.where(live, y, np.nan), combiners, variances, live)

    def _whitened(self, y: Complex, combiners: Combiner, dead: Mask) -> tuple[Complex, Combiner]:
        """Whitening mixes the rows of a slot, so the dead ones go first."""
        if self.arguments.whiten is None:
            return y, combiners
        if len(combiners) == 1 and (dead == dead[0]).all():
            y, combiner = whiten(y, combiners[0] * ~dead[0, :, None], self.arguments.whiten)
            return y, combiner[None]
        pairs = zip(y, combiners * ~dead[..., None], strict=True)
        own = [whiten(*pair, self.arguments.whiten) for pair in pairs]
        y, combiners = map(np.array, zip(*own, strict=True))
        return y, combiners

    def mended(self, chunk: Chunk) -> tuple[Complex, Combiner]:
        """y and A in our conventions."""
        y, combiners = mended_pilots(chunk.y, chunk.combiners, self.scene.array, self.convention)
        return y, combiners[0] if len(combiners) == 1 else combiners

    def diagnose(self) -> None:
        """Warns of a convention that clearly fits better. Another order of the axes is an error."""
        users = slice(0, min(next(self.blocks()).stop, _DIAGNOSED_USERS))
        chunk, turned = self.chunk(users), {}
        for order in self.file.y.rivals:
            y = np.nan_to_num(replace(self.file.y, stored=order)[users], posinf=0, neginf=0)
            turned[",".join(order)] = self._whitened(
                y, self.file.combiner[users], (y == 0).min(axis=2)
            )[0]
        reading, advice = Diagnosis(*chunk[:3], self.convention, turned).best()
        if reading.axes:
            raise InputError(f"{self.arguments.file}: {advice}")
        self.arguments.notes.add("warning", [advice] * bool(advice), self.arguments.file)


def _read(arguments: Namespace, config_file: Path | None, with_users: bool) -> Capture:
    base, overrides = loading.layers(config_file, arguments.assignments, arguments.quick)
    # The rows must divide M, which A gives. So they wait until the file is read.
    rows = {key: layer.pop(key) for layer in (base, overrides) if (key := "array.rows") in layer}
    config, path = loading.combine(base, overrides, uses=()), arguments.file
    chosen = loading.chosen_keys(base, overrides, config)
    antennas, subcarriers = size_hints(tree(config))
    subcarriers = subcarriers or (None if config.band.bandwidth_ghz else 1)
    axes, variable = config.channel.axes, config.channel.variable
    if channel_file(tree(config)):
        axes = variable = None
    names = (arguments.pilots or variable, arguments.combiner)
    with about(path):
        file = read_pilot_file(
            path, antennas, subcarriers, arguments.axes or axes, names, with_users
        )
    flat = config.flat() | {key: value for key, value in file.drawn_in.items() if key not in chosen}
    if rows:
        sized = {"array.antennas": file.facts.antennas, "channel.model": DEFAULTS["channel.model"]}
        flat["array.rows"] = validate(flat | sized | rows, uses=()).array.rows
        chosen |= rows.keys() if flat["array.rows"] > 1 else set()
    flat, scene, frame, remarks = settled(flat, path, file.facts, chosen=chosen)
    config, file = validate(flat, uses=()), replace(file, notes=file.notes + remarks)
    convention = PLAIN if file.is_ours else (config.channel.conjugate, config.channel.element_order)
    stated = chosen.union(file.drawn_in)
    # The truth must not become the region that estimators search or design for.
    users_m = None
    if isinstance(scene.region, Site):
        users_m = np.full((len(file.located), 3), np.nan)
        users_m[file.located] = scene.region.positions
    scene = replace(scene, region=sector_of(tree(config)))
    return Capture(arguments, config, scene, frame, file, convention, stated, users_m)


def _read_with_users(arguments: Namespace, config_file: Path | None) -> Capture:
    """`calibrate` needs any users' positions, or else --blind. `estimate` can do without."""
    if arguments.command == "calibrate":
        return _read(arguments, config_file, not arguments.blind)
    try:
        return _read(arguments, config_file, True)
    except InputError:
        return _read(arguments, config_file, False)


def _read_beside(arguments: Namespace, found: Path) -> Capture:
    """With a config that the user did not name, and which may be meant for other work."""
    notes: Notes = arguments.notes
    try:
        capture = _read_with_users(arguments, found)
    except InputError as misfit:
        ignored = [f"left out {found.name} of this folder, which does not fit: {misfit}"]
        try:
            capture = _read_with_users(arguments, None)
        except InputError as error:
            notes.add("warning", ignored * (str(error) != str(misfit)))
            raise
        notes.add("warning", ignored)
        return capture
    if keys := [key for key in loading.file_layer(found) if key in capture.stated_keys]:
        notes.add("note", [f"read {listed(keys)} from {found.name} of this folder"])
    return capture


def capture_of(arguments: Namespace) -> Capture:
    """Tells what was read."""
    output_kind(arguments.output, [arguments.file])
    found = None if arguments.config else loading.default_file(Path.cwd())
    capture = (
        _read_beside(arguments, found) if found else _read_with_users(arguments, arguments.config)
    )
    config, scene, notes = capture.config, capture.scene, arguments.notes
    if arguments.command == "calibrate" and config.array.gains_file:
        # A config may well name the file that is about to be written.
        gains_file = Path(config.array.gains_file)
        if not gains_file.exists() or gains_file.resolve() == arguments.output.resolve():
            config.array.gains_file = None
    output_kind(arguments.output, input_files(config))
    notes.add(
        "warning", [s for s in likely_slips(config) if not s.startswith(("band.", *_MENDING_KEYS))]
    )
    notes.of_file(arguments.file, capture.file.notes)
    for path, note in gains_notes(tree(config), scene.array):
        notes.of_file(path, [note])
    has_region = config.region.positions_file or channel_file(tree(config))
    if has_region or config.array.elements_file:
        scene = replace(scene, region=scenes(config, notes)[0].region)
    return replace(capture, scene=with_gains(scene, tree(config)))
