"""From a config to every job of a run: each point's computing, then tables, figures and report."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from polardict import __version__
from polardict.base.locations import PACKAGE
from polardict.config.checks import likely_slips, sweep_points
from polardict.config.models import Config
from polardict.config.objects import readers
from polardict.config.pairings import check_pairings
from polardict.figures.catalogue import FORMATS, Entry, catalogue, styles
from polardict.pipeline import fingerprints, needs
from polardict.pipeline.jobs import Job, Jobs, refuse_too_many
from polardict.pipeline.layout import MANIFEST
from polardict.pipeline.point import Point, Tree, stored_chunks
from polardict.pipeline.settings import flat_settings, portable
from polardict.tables import names
from polardict.tables.benchmarks import outside_values
from polardict.tables.index import reference_cells, stored_files, swept_cells
from polardict.tables.paper import published
from polardict.tables.traits import traits_of


class Plan:
    """Users' files are read and checked on the way."""

    def __init__(self, config: Config, jobs: Jobs) -> None:
        fingerprints.forget()
        stored_chunks.cache_clear()
        self.jobs, self.results = jobs, jobs.results
        self.config: Tree = portable(flat_settings(config), self.results)
        told = {"warning": [*likely_slips(config), *check_pairings(config)], "note": []}
        configs = sweep_points(config)
        # A lower bound, to refuse at once.
        refuse_too_many(len(configs) * len(self.config[names.level_key(self.config)]))
        self._points = points = [Point(point, jobs) for point in configs]
        for kind, lines in told.items():
            told[kind] = list(dict.fromkeys([*lines, *(t for p in points for t in p.told[kind])]))
        self.told = told
        self._reference = reference_cells(self.config)
        shown = next(point for point in points if self._swept(point) == self._reference)
        self._kind = traits_of(shown.flat, shown.scene)
        self._compared = next((point for point in points if point.compares), None)
        # Each file that users read, and the stored file that it is a copy of.
        self.copies: dict[str, str] = {}
        self._tables = {Path(path).name: path for path in self._table_files(shown)}
        figures = catalogue(config, self._kind, list(shown.sizes.values()), shown.records)
        self._publish(
            [(entry, self._figure(entry, styles(config, self._kind))) for entry in figures]
        )

    def _swept(self, point: Point) -> Any:
        return swept_cells(self.config["sweep"], portable(point.flat, self.results))

    def _add(self, job: Job, files: list[str], *uses: str, values: float = 0) -> list[str]:
        """A job that fills a folder. It holds the run's grids, and further `values`."""
        covers = self.jobs.sections[job.rule].covers
        job.params["settings"] = {key: value for key, value in self.config.items() if covers(key)}
        values += sum(3 * r["names"]["size"] + 1000 for p in self._points for r in p.records)
        values += 1000 * sum(map(len, job.inputs.values()))
        job = self.jobs.name(job, uses, also=__version__)
        return self.jobs.add(job, needs.summary(values), [f"/{name}" for name in files])

    def _gather(self, rule: str, tables: tuple[str, ...], parts: dict[Point, Tree]) -> list[str]:
        """`parts` says which stored files each point's rows come from."""
        index: list[Tree] = [
            {"swept": self._swept(point), "scene": point.scene, "site": point.site, **part}
            | {"published": published() if point is self._compared else None}
            for point, part in parts.items()
        ]
        records = [record for part in index for record in part.get("records", ())]
        files = [f"{table}.{kind}" for table in tables for kind in names.KINDS]
        files += [names.TIMING_FILE] if rule == "tables" else []
        # The claims hold all powers' drops at once.
        drops = 3 * self.config["samples.drops"] * max((len(r["runs"]) for r in records), default=0)
        job = Job(rule, f"all/{tables[0]}", stored_files(index), {"index": index})
        uses = {target for point in parts for target in readers(point.scene)}
        return self._add(job, files, *names.STAMPED_LIBRARIES, *sorted(uses), values=drops)

    def _table_files(self, shown: Point) -> list[str]:
        points = self._points
        scored = {p: {"records": p.records + p.curve, "configured": len(p.records)} for p in points}
        simulated = {p: {"records": list(map(p.simulated, p.records))} for p in points}
        simulated = {p: s | {"outside": [*outside_values(p.flat)]} for p, s in simulated.items()}
        scans = {"surface": shown.surface(), "coherence": shown.coherence()}
        rows = {n: {"rows": [*s] if self._kind.is_papers_model else []} for n, s in scans.items()}
        return [
            *self._gather("geometry_tables", names.GEOMETRY_TABLES, {shown: self._kind._asdict()}),
            *(path for n in rows for path in self._gather("scan_table", (n,), {shown: rows[n]})),
            *self._gather("dictionary_tables", names.DICTIONARY_TABLES, scored),
            *self._gather("tables", names.LINK_TABLES, simulated),
        ]

    def _figure(self, entry: Entry, legend: Tree) -> list[str]:
        drawer = f"polardict.figures.{entry.group}:{entry.kind}"
        legend |= {"reference": self._reference, "level": names.level_key(self.config)}
        params = {"figure": {"drawer": drawer, "arguments": entry.arguments}, "legend": legend}
        inputs = {"tables": [self._tables[f"{name}.parquet"] for name in entry.tables]}
        job = Job("figure", f"all/{entry.name}", inputs, params)
        files = [f"{entry.name}.{kind}" for kind in FORMATS]
        pixels = (self.config["figures.width_in"] * self.config["figures.dpi"]) ** 2
        return self._add(job, files, drawer, "matplotlib", values=pixels)

    def _copy(self, rule: str, stem: str, sources: list[str], **inputs: list[str]) -> Job:
        path = self.results / stem
        targets = [(path.parent / Path(source).name).as_posix() for source in sources]
        self.copies |= dict(zip(targets, sources, strict=True))
        job = Job(rule, path.as_posix(), {"stored": sources, **inputs}, {}, targets)
        return self.jobs.by_stem.setdefault(job.stem, job)

    def _publish(self, drawn: list[tuple[Entry, list[str]]]) -> None:
        facts = {
            "figures": [asdict(entry) for entry, _ in drawn],
            "reference": self._reference,
            "is_papers": any(point.is_papers for point in self._points),
            "claims": [c["number"] for c in published()["claims"]] if self._compared else [],
            "template": fingerprints.parsed(PACKAGE / "report" / "page.html")[0],
        }
        inputs = {"tables": [*self._tables.values()], "figures": [f[-1] for _, f in drawn]}
        job = Job("html_report", "all/report", inputs, {"facts": facts | self.told})
        report = self._add(job, ["report.html", "summary.txt", "config.yaml"], "snakemake")
        for table in names.TABLES:
            sources = [self._tables[f"{table}.{kind}"] for kind in names.KINDS]
            self._copy("publish_table", f"tables/{table}", sources, after=report)
        for entry, files in drawn:
            job = self._copy("publish_figure", f"figures/{entry.name}", files[:2], after=report)
            job.params = asdict(entry)
        sources = [*report, self._tables[names.TIMING_FILE]]
        self.last = self._copy("publish", "publish", sources, copies=list(self.copies))
        self.last.outputs.append((self.results / MANIFEST).as_posix())
