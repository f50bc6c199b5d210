"""Tables of the Monte Carlo: each metric, cost, and paired gains between methods."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

from polardict.base.arrays import decibels
from polardict.base.intervals import Drops, Row, cells, paired_gain_db
from polardict.simulation.monte_carlo import metric_module
from polardict.tables.records import Record, Run

Rows = dict[str, list[Row]]
# A run's columns, and its metrics, cost and warnings.
Read = tuple[Drops, Row]


def references(record: Record, records: list[Record]) -> list[Record]:
    """What a dictionary is set against: the first design beside it, and its own published grid."""
    peers = [other for other in records if other.names["size_label"] == record.names["size_label"]]
    is_published = record.source == "published"
    first = next(other for other in peers if (other.source == "published") == is_published)
    twins = [
        other for other in peers if other.design == record.design and other.source == "published"
    ]
    return [other for other in (first, *twins) if other is not record]


def _gains(own: Read, other: Read) -> Iterator[Row]:
    for name in own[1]["metrics"]:
        if name in other[1]["metrics"] and hasattr(metric_module(name), "gains"):
            yield from metric_module(name).gains(own[0], other[0])


def _names(record: Record, run: Run, drops: Drops) -> Row:
    # In a run over powers, the mean SNR of one measurement.
    return record.names | {"snr_db": float(decibels(drops["snr"].mean()))} | run.names


def _add_run(rows: Rows, names: Row, run: Run, read: Read) -> None:
    drops, facts = read
    rows["warnings"] += [names | {"warning": text} for text in dict.fromkeys(facts["warnings"])]
    for metric in facts["metrics"]:
        for table, own in metric_module(metric).tables(drops).items():
            rows[table] += [names | row for row in own]
    if "nmse" in facts["metrics"] and not run.is_bound:
        for table in ("cost", "timing"):
            rows[table].append(rows["nmse"][-1] | facts)


def performance(records: list[Record]) -> Rows:
    rows: Rows = defaultdict(list)
    for record in records:
        others = [
            (other, {"reference_design": other.design, "reference_source": other.source})
            for other in references(record, records)
        ]
        for other, against in others:
            gain = cells("gain", paired_gain_db(other.evaluation[0], record.evaluation[0]))
            rows["gains"].append(
                record.names | against | gain | {"metric": "nmse_opt", "unit": "dB"}
            )
        by_level = defaultdict(list)
        for index, run in enumerate(record.runs):
            read = run.read()
            names = _names(record, run, read[0])
            _add_run(rows, names, run, read)
            by_level[*run.level.values()].append((run, names))
            for other, against in others if run.uses_dictionary else ():
                gains = _gains(read, other.runs[index].read())
                rows["gains"] += [names | against | gain for gain in gains]
        for runs in (runs for runs in by_level.values() if len(runs) > 1):
            for (names, own), (rival, its) in permutations([(n, r.read()) for r, n in runs], 2):
                against = {"reference_estimator": rival["estimator"]}
                rows["estimator_gains"] += [names | against | gain for gain in _gains(own, its)]
    return rows
