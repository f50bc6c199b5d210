"""Tables of the Monte Carlo: NMSE, sum SE, cost, and paired gains between dictionaries."""

from collections import defaultdict
from collections.abc import Iterator

from polardict.base.arrays import Real, decibels
from polardict.base.intervals import (
    Interval,
    few_users_factor,
    mean_interval,
    mean_interval_db,
    paired_gain_db,
    widened,
)
from polardict.simulation.spectral_efficiency import COMBINERS
from polardict.tables.records import Record, Row, Run


def references(record: Record, records: list[Record]) -> list[Record]:
    """What a dictionary is set against: the first design beside it, and its own published grid."""
    peers = [other for other in records if other.names["size_label"] == record.names["size_label"]]
    is_published = record.source == "published"
    first = next(other for other in peers if (other.source == "published") == is_published)
    twins = [
        other for other in peers if other.design == record.design and other.source == "published"
    ]
    return [other for other in (first, *twins) if other is not record]


def _for_new_users(interval: Interval, drops: dict[str, Real]) -> Interval:
    """Drops from a file of channels reuse its few users, and so know less than their count says."""
    shares = drops.get("share_of_users", [0.0])
    return widened(interval, few_users_factor(len(shares), shares[0]))


def _gain(
    record: Record, reference: Record, metric: str, interval: Interval, **more: object
) -> Row:
    names = {
        "reference_design": reference.design,
        "reference_source": reference.source,
        "metric": metric,
    }
    values = dict(zip(("gain", "gain_lo", "gain_hi"), interval, strict=True))
    return (
        record.names | names | values | more | {"unit": "bit/s/Hz" if metric == "sum_se" else "dB"}
    )


def _run_gains(
    record: Record, reference: Record, index: int, own: dict[str, Real]
) -> Iterator[Row]:
    run = reference.runs[index]
    other, _ = run.read()
    yield _gain(
        record,
        reference,
        "nmse",
        _for_new_users(paired_gain_db(other["nmse"], own["nmse"]), own),
        **run.names,
    )
    for combiner in COMBINERS:
        interval = _for_new_users(
            mean_interval(own[f"se_{combiner}"] - other[f"se_{combiner}"]), own
        )
        yield _gain(record, reference, "sum_se", interval, combiner=combiner, **run.names)


def _se_rows(names: Row, run: Run, drops: dict[str, Real]) -> Iterator[Row]:
    for combiner in COMBINERS if "se" in run.gives else ():
        interval = _for_new_users(mean_interval(drops[f"se_{combiner}"]), drops)
        values = dict(zip(("sum_se", "sum_se_lo", "sum_se_hi"), interval, strict=True))
        half = drops[f"se_{combiner}_half"].mean()
        yield names | values | {"combiner": combiner, "sum_se_half_realisations": half}


def performance(records: list[Record]) -> dict[str, list[Row]]:
    """Rows of ``nmse``, ``se``, ``cost``, ``gains``, ``warnings`` and ``timing``."""
    rows: dict[str, list[Row]] = defaultdict(list)
    for record in records:
        others = references(record, records)
        for other in others:
            interval = paired_gain_db(other.evaluation[0], record.evaluation[0])
            rows["gains"].append(_gain(record, other, "nmse_opt", interval))
        for index, run in enumerate(record.runs):
            drops, cost = run.read()
            # In a run over powers, the mean SNR of one measurement.
            snr = {"snr_db": float(decibels(drops["snr"].mean()))}
            names = record.names | snr | run.names
            for text in dict.fromkeys(cost.pop("warnings")):
                rows["warnings"].append(names | {"warning": text})
            if "nmse" in run.gives:
                interval = _for_new_users(mean_interval_db(drops["nmse"]), drops)
                row = (
                    names
                    | cost
                    | {"atoms": drops["atoms"][0]}
                    | dict(zip(("nmse_db", "nmse_lo_db", "nmse_hi_db"), interval, strict=True))
                )
                for table in ("nmse", "cost", "timing") if "se" in run.gives else ("nmse",):
                    rows[table].append(row)
            rows["se"] += _se_rows(names, run, drops)
            for other in others if run.uses_dictionary else ():
                rows["gains"] += (snr | row for row in _run_gains(record, other, index, drops))
    return rows
