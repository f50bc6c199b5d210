"""The Monte Carlo jobs of one dictionary, estimator and power."""

from typing import Any

from polardict.config.entries import EstimatorEntry
from polardict.estimation.registry import ESTIMATORS, Method
from polardict.pipeline.jobs import Job
from polardict.pipeline.layout import slug
from polardict.pipeline.planning import needs
from polardict.pipeline.planning.chunks import Chunks
from polardict.pipeline.planning.dictionaries import Planned
from polardict.pipeline.planning.point import Point, own_code

_LINK_KEYS = tuple(
    f"link.{name}" for name in ("users", "rf_chains", "pilot_slots", "coherence_block", "noise_dbm")
)
_KEYS = (
    *_LINK_KEYS,
    "link.powers_dbm",
    "estimation.estimators",
    "seed",
    "samples.drops",
    "samples.realisations",
)


def method_of(entry: EstimatorEntry) -> Method:
    if entry.is_built_in:
        return ESTIMATORS[entry.name]
    return Method(entry.name, "polardict.exchange.plugins:estimator", effort=50)


def simulations(
    point: Point, chunks: Chunks, planned: Planned, entry: EstimatorEntry, power_dbm: float
) -> list[Job]:
    config, method, samples = point.config, method_of(entry), point.config.samples
    dictionary = planned.job if method.uses_dictionary else None
    # The posterior's sample of positions takes the place of a dictionary.
    size = (
        planned.size
        if dictionary
        else min(40 * config.array.antennas, 2**23 // config.array.antennas)
    )
    batch = needs.batch(config, size)
    name, tracked = own_code(entry) if entry.function else (entry.name, {})
    params: dict[str, Any] = {
        "dictionary": dictionary.output if dictionary else None,
        "link": config.arguments(_LINK_KEYS),
        "experiment": {
            "power_dbm": power_dbm,
            "realisations": samples.realisations,
            "seed": config.seed,
            "batch": batch,
            "digital": method.digital,
        },
        "estimator": name,
        "target": method.target,
        "arguments": config.arguments(method.settings),
        "sees_truth": method.sees_truth,
        "is_bound": "se" not in method.gives,
    }
    label = f"{planned.label if dictionary else 'any'}-{slug(name)}-{power_dbm:g}dBm"
    keys = (*_KEYS, *method.settings)
    spec = point.spec(
        "simulate", label, params, keys, dictionary, targets=(method.target,), **tracked
    )
    block = max(batch // samples.realisations, 1)
    jobs = []
    for drops in chunks.cover(spec.stem, samples.drops, samples.drops_per_job, block):
        need = needs.simulate(config, size, len(drops), method.effort)
        job = spec.job(need, suffix=Chunks.suffix(drops), drops=[drops.start, drops.stop])
        jobs.append(point.jobs.add(job))
    return jobs
