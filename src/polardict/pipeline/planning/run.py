"""From a config to every job of a run."""

import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from polardict import __version__
from polardict.base.locations import PACKAGE, WORKFLOW
from polardict.config.checks import likely_slips, sweep_points
from polardict.config.models import KEYS, Config, nested
from polardict.designs.registry import DESIGNS
from polardict.estimation.registry import ESTIMATORS
from polardict.figures.catalogue import FORMATS, GROUPS, Entry, catalogue
from polardict.pipeline import fingerprints
from polardict.pipeline.jobs import (
    MOST_JOBS,
    Job,
    Jobs,
    Needs,
    Spec,
    library_version,
    too_many_jobs,
)
from polardict.pipeline.layout import RESULTS
from polardict.pipeline.plan import Plan
from polardict.pipeline.planning import needs, surveys
from polardict.pipeline.planning.chunks import Chunks
from polardict.pipeline.planning.dictionaries import (
    Planned,
    curve_dictionaries,
    dictionaries,
    evaluation,
)
from polardict.pipeline.planning.point import Point, published
from polardict.pipeline.planning.simulations import method_of, simulations
from polardict.tables.names import TABLE_FILES, TIMING_FILE

_WHOLE_RUN = "all"
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pyarrow")
_REPORT_FILES = ["report.html", "summary.txt", "config.yaml"]
_FIGURE_KEYS = [key for key in KEYS if key.startswith("figures.")]
_TABLE_KEYS = [key for key in KEYS if key not in (*_FIGURE_KEYS, "samples.drops_per_job")]


def _refuse_too_many_jobs(config: Config, points: int) -> None:
    """A lower bound, found by arithmetic before any job is built."""
    designs = config.dictionary.designs
    dictionaries = sum(1 if entry.file else len(config.dictionary.sizes) for entry in designs)
    series = sum(
        dictionaries if method_of(e).uses_dictionary else 1 for e in config.estimation.estimators
    )
    per_job = max(config.samples.drops_per_job, 128 // config.samples.realisations)
    if (
        points * series * len(config.link.powers_dbm) * math.ceil(config.samples.drops / per_job)
        > MOST_JOBS
    ):
        raise too_many_jobs()


def _portable(config: Config, folder: Path) -> dict[str, Any]:
    """The flat config with paths from results/, so that moving the folder changes nothing."""

    def moved(value: Any) -> Any:
        if isinstance(value, list):
            return [moved(item) for item in value]
        if isinstance(value, dict):
            return {k: v if k in ("name", "variable") else moved(v) for k, v in value.items()}
        is_path = isinstance(value, str) and os.path.isabs(value)
        return os.path.relpath(value, folder / RESULTS) if is_path else value

    return {key: moved(value) for key, value in config.flat().items()}


class _Planner:
    def __init__(self, config: Config, folder: Path) -> None:
        self.config, self.flat, self.jobs = config, _portable(config, folder), Jobs()
        configs, self._chunks = sweep_points(config), Chunks(folder)
        _refuse_too_many_jobs(config, len(configs))
        self.points = [Point(point, self.jobs) for point in configs]
        self._planned = {point: dictionaries(point) for point in self.points}
        # The paper's figures show one point of a sweep: the config's own value, or else the first.
        wanted = {k: config.get(k) if config.get(k) in v else v[0] for k, v in config.sweep.items()}
        self.reference = next(point for point in self.points if self._swept(point) == wanted)

    def _swept(self, point: Point) -> dict[str, float]:
        return {key: point.config.get(key) for key in self.config.sweep}

    def _dictionary_row(self, point: Point, planned: Planned, simulated: bool) -> dict[str, Any]:
        runs = [
            {
                "estimator": entry.name,
                "uses_dictionary": method_of(entry).uses_dictionary,
                "gives": method_of(entry).gives,
                "power_dbm": power_dbm,
                "chunks": [
                    job.output
                    for job in simulations(point, self._chunks, planned, entry, power_dbm)
                ],
            }
            for entry in (self.config.estimation.estimators if simulated else ())
            for power_dbm in self.config.link.powers_dbm
        ]
        names = {
            name: getattr(planned, name) for name in ("design", "size", "size_label", "source")
        }
        return {
            "names": names,
            "files": planned.job.outputs,
            "evaluation": evaluation(point, planned).output,
            "runs": runs,
        }

    def tables(self) -> Job:
        points = [
            {
                "swept": self._swept(point),
                "scene": point.scene,
                "site": point.site.output if point.site else None,
                "dictionaries": [
                    self._dictionary_row(point, d, True) for d in self._planned[point]
                ],
                "curve": [self._dictionary_row(point, d, False) for d in curve_dictionaries(point)],
            }
            for point in self.points
        ]
        compared = next((point for point in self.points if point.compares), None)
        params: dict[str, Any] = {
            "config": {key: self.flat[key] for key in _TABLE_KEYS},
            "versions": {"polardict": __version__}
            | {name: library_version(name) for name in _LIBRARIES},
            "points": points,
            "reference": self.points.index(self.reference),
            "compared": self.points.index(compared) if compared else None,
            "published": published() if compared else None,
            "surface": [job.output for job in surveys.surface(self.reference)],
            "coherence": surveys.coherence(self.reference).output,
        }
        upstream = list(self.jobs.by_stem.values())
        spec = Spec("tables", _WHOLE_RUN, "tables", params, _TABLE_KEYS, upstream)
        # Only one dictionary's drops, and its reference's, are in memory at a time.
        drops = self.config.samples.drops * len(self.config.link.powers_dbm)
        self.values = sum(3 * d.size + 1000 for point in self.points for d in self._planned[point])
        self.values += 6 * surveys.SURFACE_GRIDS_PER_JOB * len(params["surface"])
        held = needs.summary(self.values + 3 * drops)
        return self.jobs.add(
            spec.job(
                Needs(held.mem_mb, held.seconds + len(upstream) / 50),
                files=[*TABLE_FILES, TIMING_FILE],
            )
        )

    def catalogue(self) -> list[Entry]:
        planned = self._planned[self.reference]
        panels = list(dict.fromkeys((d.design, d.size_label) for d in planned))
        gridded = [
            e.name
            for e in self.config.dictionary.designs
            if e.name not in ("cui_dai", "level_curve", "far_field")
        ]
        gridded = [
            n for n in gridded if not any(d.is_bare_matrix and d.design == n for d in planned)
        ]
        return catalogue(self.config, panels, list(self.reference.sizes.values()), gridded)

    def figures(self, tables: Job, group: str, entries: list[Entry]) -> Job:
        designs, estimators = self.config.dictionary.designs, self.config.estimation.estimators
        params: dict[str, Any] = {
            "tables": tables.stem,
            "figures": [
                {"name": e.name, "kind": e.kind, "arguments": e.arguments} for e in entries
            ],
            "module": f"polardict.figures.{group}",
            "context": {
                "reference": self._swept(self.reference),
                "designs": _styles(DESIGNS, [entry.name for entry in designs]),
                "estimators": _styles(ESTIMATORS, [entry.name for entry in estimators]),
                **self.config.arguments(tuple(_FIGURE_KEYS)),
            },
        }
        spec = Spec(
            f"figures_{group}",
            _WHOLE_RUN,
            group,
            params,
            _FIGURE_KEYS,
            [tables],
            (params["module"],),
            libraries=("matplotlib",),
        )
        files = [f"{entry.name}.{kind}" for entry in entries for kind in FORMATS]
        pixels = 8 * (self.config.figures.width_in * self.config.figures.dpi) ** 2
        held = needs.summary(self.values + pixels / 12)
        return self.jobs.add(
            spec.job(Needs(held.mem_mb, held.seconds + 5 * len(entries)), files=files)
        )

    def report(self, tables: Job, drawn: dict[str, Job], entries: list[Entry]) -> Job:
        figures = [
            asdict(entry)
            | {
                "caption": caption_file(entry.kind).read_text(encoding="utf-8"),
                "png": f"{drawn[entry.group].stem}/{entry.name}.png",
            }
            for entry in entries
        ]
        versions = tables.params["versions"] | {
            name: library_version(name) for name in ("matplotlib", "snakemake")
        }
        params = {
            "tables": tables.stem,
            "figures": figures,
            # A list, because digests and recipes would not keep the order of a mapping.
            "config": list(nested(self.flat).items()),
            "versions": versions,
            "reference": self._swept(self.reference),
            "is_papers": any(point.is_papers for point in self.points),
            "claims_stated": len(published()["claims"]) if tables.params["published"] else 0,
        }
        template = (PACKAGE / "report" / "page.html",)
        spec = Spec(
            "report", _WHOLE_RUN, "report", params, KEYS, [tables, *drawn.values()], files=template
        )
        return self.jobs.add(spec.job(needs.summary(self.values), files=_REPORT_FILES))


def _styles(registry: dict[str, Any], names: list[str]) -> list[dict[str, Any]]:
    """A label and a style number per name. A built-in name keeps its number in every run."""
    order = [*registry, *(name for name in names if name not in registry)]
    return [
        {"name": n, "label": registry[n].label if n in registry else n, "style": order.index(n)}
        for n in names
    ]


def caption_file(kind: str) -> Path:
    return WORKFLOW / "workflow" / "report" / f"{kind}.rst"


def make_plan(config: Config, folder: Path) -> Plan:
    """Every job of `config`, run in `folder`. Users' files are read and checked on the way."""
    fingerprints.forget()
    planner = _Planner(config, folder)
    tables, entries = planner.tables(), planner.catalogue()
    groups = {group: [entry for entry in entries if entry.group == group] for group in GROUPS}
    drawn = {group: planner.figures(tables, group, own) for group, own in groups.items() if own}
    report = planner.report(tables, drawn, entries)
    homes = [("tables", tables), *(("figures", job) for job in drawn.values()), ("", report)]
    copies = {
        (
            RESULTS / ("" if Path(source).name == TIMING_FILE else home) / Path(source).name
        ).as_posix(): source
        for home, job in homes
        for source in job.outputs
    }
    warnings = likely_slips(config) + [
        warning for point in planner.points for warning in point.warnings
    ]
    return Plan(
        planner.jobs.by_stem,
        copies,
        planner.flat,
        [asdict(e) for e in entries],
        list(dict.fromkeys(warnings)),
    )
