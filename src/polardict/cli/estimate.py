"""`polardict estimate`"""

import json
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, blocks, decibels, power
from polardict.base.errors import InputError, require_linear
from polardict.base.files import FORMAT_VERSION
from polardict.cli.building import input_files, scenes, settings, tree
from polardict.cli.counter import Counter
from polardict.cli.estimating import Estimators, run
from polardict.config.checks import validate
from polardict.config.experiments import experiments_of
from polardict.config.models import Config
from polardict.config.stated import settled, size_hints
from polardict.estimation.interface import Combiner
from polardict.estimation.paths.fit import fit_paths
from polardict.estimation.paths.result import PathFit, stacked
from polardict.estimation.whitening import whiten
from polardict.exchange.pilot_files import PilotFile, read_pilot_file
from polardict.exchange.saving import output_kind, require_room, save_arrays
from polardict.exchange.stamps import stamp_of
from polardict.model.scenario import Scenario

MOST_CHANNEL_ENTRIES = 50_000_000
_PICTURE_KINDS = (".png", ".pdf", ".svg")
_USERS_AT_ONCE = 16


def _read(arguments: Namespace) -> tuple[Config, Scenario, PilotFile]:
    config, path = settings(arguments, has_sizes=False), arguments.file
    output_kind(arguments.output, [path, *input_files(config)])
    antennas, subcarriers = size_hints(tree(config))
    names = (arguments.pilots, arguments.combiner)
    subcarriers = subcarriers or (None if config.band.bandwidth_ghz else 1)
    file = read_pilot_file(path, antennas, subcarriers, arguments.axes, names)
    flat, scene, remarks = settled(config.flat(), file.facts)
    config, entries = validate(flat), len(file.y) * scene.array.antennas * scene.subcarriers
    if entries > MOST_CHANNEL_ENTRIES:
        raise InputError(
            f"{path}: users × antennas × subcarriers is past the limit of "
            f"{MOST_CHANNEL_ENTRIES:,}; "
            "split the file"
        )
    require_room(arguments.output, 16 * (entries + file.y.size))
    if (
        file.y.shape[0] > 1
        and len(file.layout.stored) == 2
        and subcarriers == 1
        and not file.facts.stamp
    ):
        remarks += (
            f"read {len(file.y)} users on one carrier; if they are subcarriers, set "
            "band.subcarriers and band.bandwidth_ghz",
        )
    arguments.notes.of_file(path, file.notes + remarks)
    if any(input_files(config)):
        scene = replace(scene, region=scenes(config, arguments.notes)[0].region)
    return config, scene, file


def _groups(
    arguments: Namespace, file: PilotFile
) -> Iterator[tuple[Complex, Combiner, float | None]]:
    """Pilots in white noise, for users who share a combiner and a noise variance."""
    variances = file.noise_variance
    if arguments.noise_variance is not None:
        given = require_linear("--noise-variance", arguments.noise_variance, or_zero=True)
        variances = np.full(len(file.y), given)
    are_alike = len(file.combiner) == 1 and (variances is None or not np.ptp(variances))
    for users in blocks(len(file.y), _USERS_AT_ONCE if are_alike else 1):
        y, combiner = file.y[users], file.combiner[users.start % len(file.combiner)]
        if arguments.whiten is not None:
            y, combiner = whiten(y, combiner, arguments.whiten)
        yield y, combiner, None if variances is None else float(variances[users.start])


def _path_arrays(fit: PathFit) -> dict[str, Any]:
    names = ("count", "gains", "delays", "directions", "ranges", "free_gains", "noise_variance")
    return {name: getattr(fit, name) for name in names}


def command(arguments: Namespace) -> None:
    if arguments.plot and arguments.plot.suffix.lower() not in _PICTURE_KINDS:
        raise InputError(f"{arguments.plot}: the name must end in {', '.join(_PICTURE_KINDS)}")
    config, scene, file = _read(arguments)
    estimators = Estimators(arguments, config, scene, "--estimator", from_region=False)
    entry = estimators.entry(arguments.estimator)
    finds_paths = entry["name"] == "paths" and not entry.get("function")
    if arguments.plot and not finds_paths:
        raise InputError("--plot: only --estimator paths finds paths to draw")
    counter, groups = Counter(len(file.y), "users"), _groups(arguments, file)
    fits: list[PathFit] = []
    if finds_paths:
        with warnings.catch_warnings(record=True, action="always") as caught:
            for pilots, combiner, variance in groups:
                for y in pilots:
                    fits.append(fit_paths(scene, y, combiner, variance))
                    counter.advance()
        causes = [str(warning.message) for warning in caught]
        for cause in dict.fromkeys(causes):
            arguments.notes.add(
                "warning", [f"for {causes.count(cause)} of {len(fits)} users, {cause}"]
            )
        channels = np.array([fit.channel for fit in fits])
    else:
        training, _ = experiments_of(tree(config), (scene, scene), batch=1)
        estimator, parts = estimators.prepare(entry, training.link, training), []
        if entry["name"] == "lmmse":
            learnt = (
                "lmmse learns its covariance and its scale from channel.model: "
                f"{config.channel.model}"
            )
            arguments.notes.add("warning", [learnt])
        for group in groups:
            parts.append(run(estimator, *group))
            counter.advance(len(parts[-1]))
        channels = np.concatenate(parts).astype(complex)

    residual, is_batch = file.y - file.combiner @ channels, len(file.y) > 1
    found = {"H": file.layout.restore(channels), "residual": file.layout.restore(residual)}
    if fits:
        found |= _path_arrays(stacked(fits, (len(fits),) * is_batch))
    notes = arguments.notes.lines
    stamp = stamp_of(scene, estimator=entry["name"], notes=notes)
    axes = str(file.layout).replace("measurements", "antennas")
    save_arrays(
        arguments.output, stamp, found | {"axes": axes, "frequencies_hz": scene.frequencies_hz}
    )
    if arguments.plot:
        from polardict.figures.paths import save_picture

        save_picture(arguments.plot, fits)

    residual_db = float(decibels(power(residual).sum() / (power(file.y).sum() or 1)))
    paths = float(np.mean([fit.count for fit in fits])) if fits else None
    if arguments.json:
        summary = {
            "users": len(file.y),
            "axes": axes,
            "mean_paths": paths,
            "residual_db": residual_db,
        }
        print(json.dumps({"format_version": FORMAT_VERSION} | summary | {"notes": notes}, indent=2))
    else:
        size = "×".join(map(str, found["H"].shape))
        counted = "" if paths is None else f", {paths:.3g} paths" + " a user" * is_batch
        print(
            f"Wrote {arguments.output}: H {size} ({axes}){counted}, residual "
            f"{residual_db:.1f} dB of Y"
        )
