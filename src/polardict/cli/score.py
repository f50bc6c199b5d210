"""`polardict score`"""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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
from polardict.config.values import split_at_commas
from polardict.estimation.estimate import nmse
from polardict.estimation.interface import Pilots
from polardict.exchange.meanings.axes import Stack
from polardict.exchange.meanings.datasets import Dataset, open_dataset, read_estimates
from polardict.exchange.messages import about
from polardict.model.scenario import Scenario
from polardict.simulation.audit import Audit, refuse_truth, warn_of_slips
from polardict.simulation.contenders import Contender
from polardict.simulation.contest import contenders, usual_dictionaries

# By level, each drop's ``(K,)`` errors.
Errors = dict[float, list[Real]]


class _Drop(NamedTuple):
    level: float
    pilots: Pilots
    channels: Complex
    # From the user's file, if there is one.
    estimates: Complex | None


def _config(arguments: Namespace, dataset: Dataset) -> tuple[Config, frozenset[str]]:
    """The dataset's scenario with the user's settings for the methods, and the latter's keys."""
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
    # The seed splits a site, so with another one methods would learn from the judged users.
    if str(overrides.pop("seed", drawn_by["seed"])) != str(drawn_by["seed"]):
        arguments.notes.add("warning", ["seed: has no effect, because the data set has its own"])
    config = loading.combine(methods | drawn_by, overrides, uses=("link",))
    return config, loading.chosen_keys(base, overrides, config)


def _drops(dataset: Dataset, unit: str, scene: Scenario, sent: Stack | None) -> Iterator[_Drop]:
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
        yield _Drop(
            float(levels[start]),
            Pilots.of_users(y[..., tones], combiner, float(variances[start])),
            channels[..., tones] * antennas,
            sent[users][..., tones] * antennas if sent else None,
        )


def _of_file(arguments: Namespace, drops: Iterator[_Drop]) -> Errors:
    errors: Errors = defaultdict(list)
    audit = Audit()
    for level, pilots, channels, estimates in drops:
        assert estimates is not None
        with about(arguments.file):
            refuse_truth(estimates, channels)
        audit.add(estimates[None], channels[None], pilots)
        errors[level].append(nmse(estimates, channels))
    arguments.notes.add("warning", audit.warnings(), arguments.file)
    return errors


def _of_method(
    arguments: Namespace, entries: Mapping[float, Contender], drops: Iterator[_Drop], users: int
) -> Errors:
    choice = next(iter(entries.values())).choice

    def work(drop: _Drop) -> tuple[float, Real]:
        found = entries[drop.level].estimator.estimate(drop.pilots).channel
        if choice.is_own:
            warn_of_slips(choice.name, found, drop.channels[None], drop.pilots)
        return drop.level, nmse(found[0], drop.channels)

    errors: Errors = defaultdict(list)
    with counting(users, f"users by {choice.name}") as advance:
        for level, own in spread(work, drops, arguments.cores):
            errors[level].append(own)
            advance(len(own))
    return errors


def _rows(methods: list[tuple[Row, list[Real]]], users: float) -> Iterator[Row]:
    """Gains are the first method's. A drop's users share A, so the drop is the sample."""
    sizes = np.array([len(drop) for drop in methods[0][1]])
    means = np.array([[drop.mean() for drop in errors] for _, errors in methods]).T
    # The last drop may be short. This keeps the mean that of all users.
    samples = (means + np.average(means, axis=0, weights=sizes) - means.mean(axis=0)).T
    drops, count = {"share_of_users": np.full(len(sizes), sizes.max() / users)}, int(sizes.sum())
    for index, ((facts, _), own) in enumerate(zip(methods, samples, strict=True)):
        row = facts | {"users": count} | cells("nmse_db", mean_interval_db(own), drops)
        yield row | cells("gain_db", paired_gain_db(own, samples[0]), drops) if index else row


def _facts(one: Contender) -> Row:
    used = {"design": one.design or None, "q": one.size, "atoms": one.atoms}
    return {"estimator": one.choice.name} | used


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
    notes, dataset, sent = arguments.notes, open_dataset(arguments.dataset), None
    config, stated = _config(arguments, dataset)
    names = [name for name in split_at_commas(arguments.estimators) if name not in ("", "none")]
    if re.search(r"\.py(:\w*)?$", str(arguments.file)):
        names.insert(0, str(arguments.file))
    elif arguments.file:
        sent, remarks = read_estimates(
            arguments.file, dataset.shape, arguments.variable, arguments.axes
        )
        notes.of_file(arguments.file, remarks)
    elif not names:
        raise InputError("nothing to score: give a FILE of estimates, or name --estimators")
    if dataset.stamp["dataset"]["training"]:
        notes.add(
            "warning", ["is a training set, which our estimators learn from too"], dataset.path
        )
    both, unit = scenes(config, notes), "snr_db" if config.link.snrs_db else "power_dbm"
    choices = [chosen(config, stated, "--estimators", name) for name in dict.fromkeys(names)]
    if not sent:  # The gains are then those of the user's function.
        choices.sort(key=lambda choice: not choice.is_own)
    drops, levels = partial(_drops, dataset, unit, both[1]), np.unique(dataset.rows(unit)).tolist()
    methods: dict[float, list[tuple[Row, list[Real]]]] = {level: [] for level in levels}
    for level, errors in _of_file(arguments, drops(sent)).items() if sent else ():
        methods[level].append(({"estimator": arguments.file.name}, errors))
    training, judged = experiments_of(tree(config), both)
    tuned = contenders(
        choices,
        [training.at(**{unit: level}) for level in levels],
        lambda: (
            dictionaries(arguments, config, stated, both[0])
            or usual_dictionaries(both[0], config.seed)
        ),
        arguments.cores,
        progress=True,
    )
    for own in zip(*tuned, strict=True):
        entries = dict(zip(levels, own, strict=True))
        for level, errors in _of_method(arguments, entries, drops(None), dataset.shape[0]).items():
            methods[level].append((_facts(entries[level]), errors))
    rows = [
        {unit: level} | row for level in levels for row in _rows(methods[level], judged.population)
    ]
    if arguments.json:
        finite = [
            {key: None if value != value else value for key, value in row.items()} for row in rows
        ]
        notes.answer(scores=finite)
    else:
        print(_table(rows, unit))
