"""The jobs that make and score a point's dictionaries."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.config.checks import check_size
from polardict.config.entries import DesignEntry
from polardict.designs.registry import DESIGNS
from polardict.pipeline.jobs import Job
from polardict.pipeline.layout import slug
from polardict.pipeline.planning import needs
from polardict.pipeline.planning.point import Point, own_code, published
from polardict.pipeline.scenes import scenes_of

_OWN_DESIGNS = "polardict.exchange.own_designs"


@dataclass
class Planned:
    """A dictionary's job, and the columns that name it in tables."""

    design: str
    size: int
    size_label: str
    source: str
    job: Job
    is_bare_matrix: bool = False

    @property
    def label(self) -> str:
        return Path(self.job.stem).name.rpartition("-")[0]


def _job(
    point: Point,
    label: str,
    size: int,
    params: dict[str, Any],
    keys: tuple[str, ...],
    searches: bool = False,
    **more: Any,
) -> Job:
    stage, need = ("search", needs.search) if searches else ("grid", needs.grid)
    keys = (*keys, "dictionary.designs")
    spec = point.spec(stage, f"{label}-{size}", params, keys, targets=(params["target"],), **more)
    return point.jobs.add(spec.job(need(point.config, size)))


def _sized(point: Point, entry: DesignEntry, size: int, label: str, key: str) -> Planned:
    if entry.function:
        function, tracked = own_code(entry)
        arguments = {"size": size, "seed": point.config.seed, "conjugate": entry.conjugate}
        params = {
            "target": f"{_OWN_DESIGNS}:from_function",
            "arguments": arguments,
            "function": function,
        }
        job = _job(point, slug(function), size, params, (key, "seed"), **tracked)
    else:
        design = DESIGNS[entry.name]
        params = {
            "target": design.target,
            "arguments": {"size": size} | point.config.arguments(design.settings),
        }
        job = _job(point, entry.name, size, params, (key, *design.settings), design.searches)
    return Planned(entry.name, size, label, "searched", job)


def _from_file(point: Point, entry: DesignEntry, file: str) -> Planned:
    """A file has a size of its own, and is shown beside the nearest configured one."""
    from polardict.exchange.codebooks import load_dictionary

    arguments: dict[str, Any] = {"variable": entry.variable, "conjugate": entry.conjugate}
    dictionary = load_dictionary(file, scenes_of(point.config)[0], **arguments)
    point.warnings += [f"{file}: {note}" for note in dictionary.notes]
    size = dictionary.q
    check_size(file, str(max(size, 2)), point.config.array.antennas)
    if point.config.estimation.atoms > size:
        raise InputError(f"estimation.atoms: more than the {size} atoms of {file}")
    params = {"target": f"{_OWN_DESIGNS}:from_file", "arguments": arguments}
    job = _job(point, "file", size, params, (), files=(Path(file),), paths={"file": file})
    nearest = min(point.sizes, key=lambda other: max(other / size, size / other))
    return Planned(entry.name, size, point.sizes[nearest], "file", job, dictionary.grid is None)


def _published(point: Point, design: str, size: int, parameters: dict[str, Any]) -> Planned:
    readings = tuple(key for key in DESIGNS[design].settings if key.startswith("readings."))
    params = {
        "target": f"polardict.designs.{design}:rebuild",
        "arguments": parameters | point.config.arguments(readings),
    }
    job = _job(
        point, f"published_{design}", size, params, ("dictionary.sizes", "paper.compare", *readings)
    )
    return Planned(design, size, point.sizes[size], "published", job)


def dictionaries(point: Point) -> list[Planned]:
    planned = []
    for entry in point.config.dictionary.designs:
        if entry.file:
            planned.append(_from_file(point, entry, entry.file))
            continue
        planned += [_sized(point, entry, *size, "dictionary.sizes") for size in point.sizes.items()]
        planned += [
            _published(point, **grid)
            for grid in (published()["grids"] if point.compares else ())
            if grid["design"] == entry.name and grid["size"] in point.sizes
        ]
    return planned


def curve_dictionaries(point: Point) -> list[Planned]:
    """Those that serve only the figure of NMSE_opt against size."""
    return [
        _sized(point, entry, size, label, "dictionary.curve_sizes")
        for entry in point.config.dictionary.designs
        for size, label in point.resolved(point.config.dictionary.curve_sizes).items()
        if not entry.file and size not in point.sizes
    ]


def evaluation(point: Point, planned: Planned) -> Job:
    keys = ("seed", "samples.report_users")
    params = {"dictionary": planned.job.output} | point.config.arguments(keys)
    spec = point.spec("evaluate", planned.label, params, keys, planned.job)
    return point.jobs.add(spec.job(needs.evaluate(point.config, planned.size)))
