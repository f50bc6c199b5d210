"""From a config to every job of a run: each point's computing, then tables, figures and report."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from polardict import __version__
from polardict.base.errors import InputError
from polardict.base.locations import PACKAGE, WORKFLOW
from polardict.config.checks import likely_slips, sweep_points
from polardict.config.experiments import method_of
from polardict.config.models import Config
from polardict.config.pairings import check_pairings
from polardict.figures.catalogue import FORMATS, Entry, catalogue, styles
from polardict.pipeline import fingerprints, needs
from polardict.pipeline.chunks import Chunks
from polardict.pipeline.jobs import MOST_JOBS, TOO_MANY_JOBS, Job, Jobs, Rules
from polardict.pipeline.layout import MANIFEST
from polardict.pipeline.point import SURFACE_GRIDS_PER_JOB, Planned, Point
from polardict.pipeline.settings import flat_settings, portable
from polardict.tables import names
from polardict.tables.paper import published

REPORT_FILES = ("report.html", "summary.txt", "config.yaml")


def _outputs(jobs: list[Job]) -> list[str]:
    return [path for job in jobs for path in job.outputs]


def _refuse_too_many_jobs(point: Point, points: int) -> None:
    """A lower bound, found by arithmetic before the jobs are built."""
    samples = point.config.samples
    dictionaries = sum(1 if "file" in entry else len(point.sizes) for entry in point.designs)
    series = sum(dictionaries if method_of(e).uses_dictionary else 1 for e in point.estimators)
    chunks = math.ceil(samples.drops / max(samples.drops_per_job, 128 // samples.realisations))
    if points * series * len(point.levels) * chunks > MOST_JOBS:
        raise InputError(TOO_MANY_JOBS)


class Plan:
    """Users' files are read and checked on the way."""

    def __init__(self, config: Config, rules: Rules, results: Path) -> None:
        fingerprints.forget()
        mismatches = check_pairings(config)
        self.jobs, self.results = Jobs(rules, results), results
        self._flat = flat_settings(config)
        self.config = portable(self._flat, results)
        self._level = names.LEVELS[names.level_key(self.config)]
        chunks = Chunks()
        self._points = [Point(point, self.jobs, chunks) for point in sweep_points(config)]
        _refuse_too_many_jobs(self._points[0], len(self._points))
        # The paper's figures show one point of a sweep: the config's own value, or else the first.
        sweep = self.config["sweep"].items()
        wanted = {key: self.config[key] if self.config[key] in v else v[0] for key, v in sweep}
        self._reference = next(point for point in self._points if self._swept(point) == wanted)
        self._compared = next((point for point in self._points if point.compares), None)
        # A rough count of the numbers that tables and figures hold, for their memory.
        self._values = sum(3 * d.size + 1000 for p in self._points for d in p.dictionaries)
        remarks = (warning for point in self._points for warning in point.warnings)
        self.warnings = list(dict.fromkeys([*likely_slips(config), *mismatches, *remarks]))
        self.notes = list(dict.fromkeys(note for p in self._points for note in p.notes))
        # Each file that users read, and the stored file that it is a copy of.
        self.copies: dict[str, str] = {}
        self._tables = self._table_files()
        self.figures = catalogue(
            config, list(self._reference.sizes.values()), self._reference.dictionaries
        )
        self._publish(self._report([self._figure(entry) for entry in self.figures]))

    def _swept(self, point: Point) -> dict[str, Any]:
        return portable({key: point.flat[key] for key in self.config["sweep"]}, self.results)

    def _record(self, point: Point, planned: Planned, simulated: bool = False) -> dict[str, Any]:
        """One dictionary's stored files, as `tables.records.Record` takes them."""
        levels = [{self._level.column: value} for value in point.levels]
        runs = [
            {
                "estimator": entry["name"],
                "uses_dictionary": method_of(entry).uses_dictionary,
                "gives": method_of(entry).gives,
                "level": level,
                "chunks": _outputs(point.simulations(planned, entry, level)),
            }
            for entry in (point.estimators if simulated else ())
            for level in levels
        ]
        return {
            "names": {n: getattr(planned, n) for n in ("design", "size", "size_label", "source")},
            "files": planned.job.outputs,
            "evaluation": point.evaluation(planned).outputs[0],
            "runs": runs,
        }

    def _table_job(self, rule: str, tables: tuple[str, ...], parts: dict[Point, Any]) -> list[str]:
        """`parts` says which stored files each point's rows come from."""
        index = [
            {"swept": self._swept(point), "scene": point.scene, "site": point.site}
            | {"published": published() if point is self._compared else None}
            | part
            for point, part in parts.items()
        ]
        records = [record for part in index for record in part.get("records", ())]
        found = {
            "site": [path for part in index for path in part["site"]],
            "rows": [path for part in index for path in part.get("rows", ())],
            "dictionaries": [path for record in records for path in record["files"]],
            "evaluations": [record["evaluation"] for record in records],
            "drops": [path for r in records for run in r["runs"] for path in run["chunks"]],
        }
        inputs = {name: sorted(set(paths)) for name, paths in found.items()}
        settings = self.jobs.rules.sections[rule].of_run(self.config)
        stamp = [__version__, fingerprints.versions(frozenset(names.STAMPED_LIBRARIES))]
        params = {"settings": settings, "index": index}
        job = self.jobs.named(rule, ("all", tables[0]), inputs, params, also=stamp)
        files = [f"/{table}.{kind}" for table in tables for kind in names.KINDS]
        self._values += 6 * SURFACE_GRIDS_PER_JOB * len(inputs["rows"])
        # Only one dictionary's drops, and its reference's, are in memory at a time.
        drops = self.config["samples.drops"] * len(self._reference.levels) * bool(inputs["drops"])
        need = needs.summary(self._values + 3 * drops, len(job.files_in))
        timing = [f"/{names.TIMING_FILE}"] if rule == "tables" else []
        return self.jobs.add(job, need, files + timing).outputs

    def _table_files(self) -> dict[str, str]:
        """The stored file of each table, by its name."""
        shown, points = self._reference, self._points
        scored = {
            p: {"records": [self._record(p, d) for d in (*p.dictionaries, *p.curve_dictionaries())]}
            | {"configured": len(p.dictionaries)}
            for p in points
        }
        simulated = {
            p: {"records": [self._record(p, d, True) for d in p.dictionaries]} for p in points
        }
        files = [
            *self._table_job("geometry_tables", names.GEOMETRY_TABLES, {shown: {}}),
            *self._table_job("dictionary_tables", names.DICTIONARY_TABLES, scored),
            *self._table_job("tables", names.LINK_TABLES, simulated),
        ]
        for table, jobs in (("surface", shown.surface()), ("coherence", shown.coherence())):
            files += self._table_job("scan_table", (table,), {shown: {"rows": _outputs(jobs)}})
        return {Path(path).name: path for path in files}

    def _figure(self, entry: Entry) -> Job:
        figure = {"kind": entry.kind, "arguments": entry.arguments}
        run = {"reference": self._swept(self._reference), "level": names.level_key(self.config)}
        params = {
            "settings": self.jobs.rules.sections["figure"].of_job(self._flat),
            "figure": figure | {"module": f"polardict.figures.{entry.group}"},
            "legend": run | styles(self._reference.config),
        }
        inputs = {"tables": [self._tables[f"{name}.parquet"] for name in entry.tables]}
        target = [params["figure"]["module"]]
        job = self.jobs.named("figure", ("all", entry.name), inputs, params, target)
        inches, dpi = self.config["figures.width_in"], self.config["figures.dpi"]
        need = needs.summary(self._values + (inches * dpi) ** 2)
        return self.jobs.add(job, need, [f"/{entry.name}.{kind}" for kind in FORMATS])

    def _report(self, drawn: list[Job]) -> Job:
        facts = {
            "figures": [asdict(entry) | {"caption": caption(entry)} for entry in self.figures],
            "reference": self._swept(self._reference),
            "is_papers": any(point.is_papers for point in self._points),
            "claims": [c["number"] for c in published()["claims"]] if self._compared else [],
            "warnings": self.warnings,
            "notes": self.notes,
            "versions": {"polardict": __version__}
            | fingerprints.versions(frozenset(["snakemake"])),
        }
        params = {"settings": self.jobs.rules.sections["html_report"].of_run(self.config)}
        inputs = {"tables": list(self._tables.values()), "figures": _outputs(drawn)}
        template = fingerprints.content_digest(PACKAGE / "report" / "page.html")
        place = ("all", "report")
        job = self.jobs.named("html_report", place, inputs, params | {"facts": facts}, (), template)
        return self.jobs.add(job, needs.summary(self._values), [f"/{n}" for n in REPORT_FILES])

    def _copy(self, rule: str, stem: str, sources: list[str], **inputs: list[str]) -> Job:
        path = self.results / stem
        targets = [(path.parent / Path(source).name).as_posix() for source in sources]
        self.copies |= dict(zip(targets, sources, strict=True))
        job = Job(rule, path.as_posix(), {"stored": sources, **inputs}, {}, targets)
        return self.jobs.by_stem.setdefault(job.stem, job)

    def _publish(self, report: Job) -> None:
        for table in names.TABLES:
            sources = [self._tables[f"{table}.{kind}"] for kind in names.KINDS]
            self._copy("publish_table", f"tables/{table}", sources, after=report.outputs)
        for entry in self.figures:
            sources = [p for p in report.inputs["figures"] if Path(p).stem == entry.name]
            job = self._copy(
                "publish_figure", f"figures/{entry.name}", sources, after=report.outputs
            )
            job.params = {"caption": caption(entry), "category": entry.category}
        sources = [*report.outputs, self._tables[names.TIMING_FILE]]
        self.last = self._copy("publish", "publish", sources, copies=list(self.copies))
        self.last.outputs.append((self.results / MANIFEST).as_posix())


def caption(entry: Entry) -> str:
    return (WORKFLOW / "workflow" / "report" / f"{entry.kind}.rst").read_text(encoding="utf-8")
