"""`polardict score`"""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.base.intervals import Row, cells, mean_interval_db, paired_gain_db
from polardict.base.parallel import spread
from polardict.base.progress import counting
from polardict.cli.building import scenes, tree
from polardict.cli.dataset import DRAW_KEYS
from polardict.cli.estimating import chosen, dictionaries
from polardict.config import loading
from polardict.config.experiments import experiments_of
from polardict.config.models import KEYS, Config
from polardict.estimation.estimate import nmse
from polardict.estimation.interface import Pilots
from polardict.exchange.meanings.axes import Stack
from polardict.exchange.meanings.datasets import Dataset, open_dataset, read_estimates
from polardict.model.scenario import Scenario
from polardict.simulation.contenders import Contender
from polardict.simulation.contest import contenders, usual_dictionaries

# A drop's level, its pilots, its channels and the user's estimates of them.
Task = tuple[float, Pilots, Complex, Complex]


def _config(arguments: Namespace, dataset: Dataset) -> Config:
    """The dataset's scenario, with the user's settings for the methods."""
    file = arguments.config or loading.default_file(Path.cwd())
    base, overrides = loading.layers(file, arguments.assignments, arguments.quick)
    drawn_by = dict(dataset.stamp["dataset"]["settings"])
    drawn_by = {
        key: value for key, value in drawn_by.items() if key in KEYS and key.startswith(DRAW_KEYS)
    }
    model = drawn_by.get("channel.model", "")
    # Opening a data file must never run the code that it names.
    if ".py:" in model and ".py:" not in str((base | overrides).get("channel.model")):
        raise InputError(
            f"{dataset.path}: was drawn by {model}; name that function in channel.model to "
            "let it run"
        )
    if ".py:" in model:
        drawn_by["channel.model"] = (base | overrides)["channel.model"]
    methods = {key: value for key, value in base.items() if not key.startswith("sweep.")}
    return loading.combine(methods | drawn_by, overrides)


def _drops(dataset: Dataset, unit: str, estimates: Stack, scene: Scenario) -> Iterator[Task]:
    """No method is judged on the scene's dead antennas, or on tones that it leaves out."""
    antennas, tones = 1 if scene.gains is None else scene.gains[:, None] != 0, np.s_[:]
    if dataset.shape[2] != scene.subcarriers:
        tones = np.isin(dataset.rows("frequencies_hz").ravel(), scene.frequencies_hz)  # type: ignore[assignment]
    drops, levels, variances = (dataset.rows(n).ravel() for n in ("drop", unit, "noise_variance"))
    starts = np.flatnonzero(np.diff(drops, prepend=-1))
    for start, stop in zip(starts, [*starts[1:], len(drops)], strict=True):
        users = slice(int(start), int(stop))
        channels, y, combiner = (dataset.rows(name, users) for name in "HYA")
        combiner = combiner if combiner.ndim == 2 else combiner[0]
        pilots = Pilots.of_users(y[..., tones], combiner, float(variances[start]))
        true, mine = (one[..., tones] * antennas for one in (channels, estimates[users]))
        yield float(levels[start]), pilots, true, mine


def _rows(own: str, field: list[Contender], errors: list[Real], users: float) -> Iterator[Row]:
    """`errors` are each drop's ``(methods, K)``. Its users share A, so the drop is the sample."""
    sizes = np.array([drop.shape[1] for drop in errors])
    means = np.array([drop.mean(axis=1) for drop in errors])
    # The last drop may be short. This keeps the mean that of all users.
    mine, *theirs = (means + np.average(means, axis=0, weights=sizes) - means.mean(axis=0)).T
    drops, count = {"share_of_users": np.full(len(sizes), sizes.max() / users)}, int(sizes.sum())
    yield {"estimator": own, "users": count} | cells("nmse_db", mean_interval_db(mine), drops)
    for rival, values in zip(field, theirs, strict=True):
        yield (
            {"estimator": rival.choice.name, "users": count}
            | cells("nmse_db", mean_interval_db(values), drops)
            | cells("gain_db", paired_gain_db(values, mine), drops)
            | {"design": rival.design or None, "q": rival.size, "atoms": rival.atoms}
        )


def _table(rows: list[dict[str, Any]], unit: str) -> str:
    def interval(row: dict[str, Any], stem: str) -> str:
        if f"{stem}_db" not in row:
            return ""
        if not np.isfinite(row[f"{stem}_hi_db"]):
            return f"{row[f'{stem}_db']:7.2f} (one drop)"
        return f"{row[f'{stem}_db']:7.2f} [{row[f'{stem}_lo_db']:.2f}, {row[f'{stem}_hi_db']:.2f}]"

    width = max(len(row["estimator"]) for row in rows)
    lines = [f"{unit:>9}  {'':<{width}}  {'NMSE (dB), 95 % interval':<26}  your gain over it (dB)"]
    for row in rows:
        names = f"{row[unit]:>9g}  {row['estimator']:<{width}}"
        used = [f"{row['design']}, Q = {row['q']}"] if row.get("design") else []
        used += [f"{row['atoms']} atom{'s' * (row['atoms'] > 1)}"] if row.get("atoms") else []
        scores = f"{interval(row, 'nmse'):<26}  {interval(row, 'gain'):<24}"
        lines.append(f"{names}  {scores}  {', '.join(used)}".rstrip())
    return "\n".join(lines)


def command(arguments: Namespace) -> None:
    notes, own = arguments.notes, arguments.file.name
    dataset = open_dataset(arguments.dataset)
    config = _config(arguments, dataset)
    estimates, remarks = read_estimates(
        arguments.file, dataset.shape, arguments.variable, arguments.axes
    )
    notes.of_file(arguments.file, remarks)
    if dataset.stamp["dataset"]["training"]:
        notes.add(
            "warning", ["is a training set, which our estimators learn from too"], dataset.path
        )
    both = scenes(config, notes)
    names = [name.strip() for name in arguments.estimators.split(",")]
    choices = [
        chosen(arguments, config, "--estimators", name)
        for name in dict.fromkeys(names)
        if name not in ("", "none")
    ]
    unit = "snr_db" if config.link.snrs_db else "power_dbm"
    levels = np.unique(dataset.rows(unit)).tolist()
    training, judged = experiments_of(tree(config), both)
    tuned = contenders(
        choices,
        [training.at(**{unit: level}) for level in levels],
        lambda: (
            dictionaries(arguments, config, both[0]) or usual_dictionaries(both[0], config.seed)
        ),
        arguments.cores,
        progress=True,
    )
    fields = dict(zip(levels, tuned, strict=True))

    def work(task: Task) -> tuple[float, Real]:
        level, pilots, channels, mine = task
        found = (one.estimator.estimate(pilots).channel[0] for one in fields[level])
        return level, np.array([nmse(one, channels) for one in (mine, *found)])

    errors: dict[float, list[Real]] = {level: [] for level in levels}
    with counting(len(estimates), "users") as advance:
        for level, drop in spread(work, _drops(dataset, unit, estimates, both[1]), arguments.cores):
            errors[level].append(drop)
            advance(drop.shape[1])
    rows = [
        {unit: level} | row
        for level in levels
        for row in _rows(own, fields[level], errors[level], judged.population)
    ]
    if any(row["nmse_db"] > 0.5 for row in rows if row["estimator"] == own):
        advice = (
            "scores worse than all zeros; check its scale, its phase sign and the order of its "
            "users"
        )
        notes.add("warning", [advice], arguments.file)
    if arguments.json:
        finite = [
            {key: None if value != value else value for key, value in row.items()} for row in rows
        ]
        notes.print_json(scores=finite)
    else:
        print(_table(rows, unit))
