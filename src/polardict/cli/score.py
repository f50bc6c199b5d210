"""`polardict score`"""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError, about
from polardict.base.intervals import Row
from polardict.cli.building import scenes
from polardict.cli.dataset import DRAW_KEYS
from polardict.cli.estimating import chosen, dictionaries, with_names
from polardict.config import loading
from polardict.config.experiments import experiments_of
from polardict.config.layers import unswept
from polardict.config.models import KEYS, Config
from polardict.config.values import split_at_commas
from polardict.designs.dictionary import Dictionary
from polardict.exchange.meanings.datasets import Dataset, open_dataset, read_estimates
from polardict.simulation.contenders import Contender
from polardict.simulation.driver import run
from polardict.simulation.scoring import StoredDraws, scored
from polardict.simulation.usual_dictionaries import usual_dictionaries


def _config(arguments: Namespace, dataset: Dataset) -> Config:
    """The dataset's scenario with the user's settings for the methods."""
    file = arguments.config or loading.default_file(Path.cwd())
    base, overrides = loading.layers(file, arguments.assignments, arguments.quick)
    drawn_by = dict(dataset.stamp["dataset"]["settings"])
    drawn_by = {
        key: value for key, value in drawn_by.items() if key in KEYS and key.startswith(DRAW_KEYS)
    }
    for key in ("channel.model", "link.combiner"):
        if ".py:" not in (function := drawn_by.get(key, "")):
            continue
        # Opening a data file must never run the code that it names.
        if ".py:" not in str((base | overrides).get(key)):
            raise InputError(
                f"{dataset.path}: was drawn by {function}; name that function in {key} to let "
                "it run"
            )
        drawn_by[key] = (base | overrides)[key]
    # The seed splits a site, so with another one methods would learn from the judged users.
    if str(overrides.pop("seed", drawn_by["seed"])) != str(drawn_by["seed"]):
        arguments.notes.add("warning", ["seed: has no effect, because the data set has its own"])
    base = unswept(base) | loading.only_changes(drawn_by)
    return loading.combine(base, unswept(overrides), uses=("array", "link"))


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
    config = _config(arguments, dataset)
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
    choices = [chosen(config, "--estimators", n, arguments.args) for n in dict.fromkeys(names)]
    file_name, choices = with_names(arguments, arguments.file if sent else None, choices)
    if not sent:  # The gains are then those of the user's function.
        choices.sort(key=lambda choice: not choice.is_own)
    draws = StoredDraws(dataset.rows, experiments_of(config.tree(), both), unit)
    methods: dict[float, list[tuple[Row, Real]]] = {level: [] for level in draws.levels}
    if sent:
        with about(arguments.file):
            found, slips = scored(lambda users: draws.live(sent[users]), draws.in_order())
        notes.add("warning", slips, arguments.file)
        for level, own in methods.items():
            own.append(({"estimator": file_name}, found[level]["nmse"]))

    def offered() -> dict[str, Dictionary]:
        return dictionaries(arguments, config, both[0]) or usual_dictionaries(both[0], config.seed)

    levels = list(draws.levels.values())
    for results in run(choices, levels, offered, batch=1, cores=arguments.cores, progress="drops"):
        for own, (one, outcome) in zip(methods.values(), results, strict=True):
            own.append((_facts(one), outcome.columns["nmse"]))
    rows = [
        {unit: level} | facts | row
        for level, own in methods.items()
        for (facts, _), row in zip(own, draws.compared(level, [e for _, e in own]), strict=True)
    ]
    if arguments.json:
        finite = [
            {key: None if value != value else value for key, value in row.items()} for row in rows
        ]
        notes.answer(scores=finite)
    else:
        print(_table(rows, unit))
