"""`polardict score`"""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, Real, power
from polardict.base.errors import InputError
from polardict.base.files import FORMAT_VERSION
from polardict.base.intervals import few_users_factor, mean_interval_db, paired_gain_db, widened
from polardict.cli.building import scenes, tree
from polardict.cli.counter import Counter
from polardict.cli.dataset import DRAW_KEYS
from polardict.cli.estimating import Estimators, run
from polardict.config import loading
from polardict.config.experiments import experiments_of, population
from polardict.config.models import KEYS, Config
from polardict.exchange.datasets import Dataset, open_dataset, read_estimates


def _config(arguments: Namespace, dataset: Dataset) -> Config:
    """The dataset's scenario, with the user's settings for the methods. Rivals get their best."""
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
    # A config that `init` wrote spells out the default, which is no choice of the user's.
    if methods.get("estimation.atoms", 1) == 1:
        methods["estimation.atoms"] = "best"
    return loading.combine(methods | drawn_by, overrides)


def _nmse(estimates: Complex, channels: Complex) -> Real:
    errors = power(estimates.astype(complex) - channels).sum(axis=(1, 2))
    return np.asarray(errors / power(channels.astype(complex)).sum(axis=(1, 2)))


def _rows(
    errors: dict[str, list[Real]], level: dict[str, float], users: float
) -> list[dict[str, Any]]:
    """Users of a drop share a combiner, so the drop is the independent sample."""
    sizes = np.array([len(drop) for drop in next(iter(errors.values()))])
    factor, samples = few_users_factor(len(sizes), min(sizes.max() / users, 0.99)), {}
    for name, drops in errors.items():
        means = np.array([drop.mean() for drop in drops])
        # The last drop may be short. This keeps the mean that of all users.
        samples[name] = means + np.average(means, weights=sizes) - means.mean()
    own, rows = next(iter(samples.values())), []
    for name, values in samples.items():
        row = {"estimator": name, **level, "users": int(sizes.sum())}
        row |= zip(
            ("nmse_db", "nmse_lo_db", "nmse_hi_db"),
            widened(mean_interval_db(values), factor),
            strict=True,
        )
        if values is not own:
            row |= zip(
                ("gain_db", "gain_lo_db", "gain_hi_db"),
                widened(paired_gain_db(values, own), factor),
                strict=True,
            )
        rows.append(row)
    return rows


def _table(rows: list[dict[str, Any]], unit: str) -> str:
    def interval(row: dict[str, Any], stem: str) -> str:
        if f"{stem}_db" not in row:
            return ""
        return f"{row[f'{stem}_db']:7.2f} [{row[f'{stem}_lo_db']:.2f}, {row[f'{stem}_hi_db']:.2f}]"

    width = max(len(row["estimator"]) for row in rows)
    lines = [f"{unit:>9}  {'':<{width}}  {'NMSE (dB), 95 % interval':<26}  your gain over it (dB)"]
    for row in rows:
        names = f"{row[unit]:>9g}  {row['estimator']:<{width}}"
        lines.append(f"{names}  {interval(row, 'nmse'):<26}  {interval(row, 'gain')}".rstrip())
    return "\n".join(lines)


def command(arguments: Namespace) -> None:
    notes, own = arguments.notes, arguments.file.name
    with open_dataset(arguments.dataset) as dataset:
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
        from_region = config.channel.model in ("line_of_sight", "rician")
        estimators = Estimators(arguments, config, both[0], "--estimators", from_region)
        names = [name.strip() for name in arguments.estimators.split(",")]
        entries = [estimators.entry(name) for name in names if name not in ("", "none")]
        unit = "snr_db" if config.link.snrs_db else "power_dbm"
        drops, levels, variances = (
            dataset.rows(name).ravel() for name in ("drop", unit, "noise_variance")
        )
        starts = np.flatnonzero(np.diff(drops, prepend=-1))
        prepared: dict[float, dict[str, Any]] = {}
        errors: dict[float, dict[str, list[Real]]] = {}
        counter = Counter(len(drops), "users")
        for start, stop in zip(starts, [*starts[1:], len(drops)], strict=True):
            level, users = float(levels[start]), slice(int(start), int(stop))
            if level not in prepared:
                training, judged = experiments_of(tree(config), both, batch=128, **{unit: level})
                prepared[level] = {
                    str(e["name"]): estimators.prepare(e, training.link, training) for e in entries
                }
                errors[level] = {name: [] for name in (own, *prepared[level])}
            channels, y, combiner = (dataset.rows(name, users) for name in "HYA")
            errors[level][own].append(_nmse(estimates[users], channels))
            for name, estimator in prepared[level].items():
                found = run(
                    estimator,
                    y,
                    combiner if combiner.ndim == 2 else combiner[0],
                    float(variances[start]),
                )
                errors[level][name].append(_nmse(found, channels))
            counter.advance(len(y))
    users_in_file = population(judged)
    rows = [
        row
        for level in sorted(errors)
        for row in _rows(errors[level], {unit: level}, users_in_file)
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
        print(
            json.dumps(
                {"format_version": FORMAT_VERSION, "scores": finite, "notes": notes.lines}, indent=2
            )
        )
    else:
        print(_table(rows, unit))
