"""The time per estimate of each estimator on each dictionary, taken alike."""

from pathlib import Path

import pandas as pd

from polardict.base.intervals import Row, cells
from polardict.config.experiments import choice_of, experiments_of
from polardict.config.objects import scenes_of
from polardict.pipeline.task import check_sources, run
from polardict.simulation.contenders import best_settings, contender, setups_for
from polardict.simulation.timing import milliseconds_per_estimate
from polardict.tables import names, stored
from polardict.tables.files import write_tables


def main(settings: Row, methods: Row, level: Row, site: Path | None, out: list[Path]) -> None:
    scenes, timed, contenders = scenes_of(settings, stored.read_site(site)), [], []
    training, judged = experiments_of(settings, scenes, **level)
    records = methods["records"]
    dictionaries = {r["file"]: stored.read_dictionary(r["file"]) for r in records}
    for choice in (choice_of(settings, entry) for entry in methods["estimators"]):
        for file, setup in setups_for(choice, training, dictionaries).items():
            settled = best_settings(choice, training, {file: setup})
            contenders.append(contender(choice, {file: setup}, *settled))
            # One that uses no dictionary stands beside each, as in the other tables.
            own = {"estimator": choice.name, "uses_dictionary": bool(file), **level}
            timed.append([r["names"] | own for r in records if file in ("", r["file"])])
    rows = [
        row | cells(names.TIME, interval) | {"machine": methods["machine"]}
        for own_rows, interval in zip(
            timed, milliseconds_per_estimate(contenders, judged), strict=True
        )
        for row in own_rows
    ]
    check_sources()
    write_tables(out, {names.TIMED_ALIKE: pd.DataFrame(rows)}, settings)


run(main)
