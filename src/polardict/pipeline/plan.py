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
from polardict.designs.registry import DESIGNS
from polardict.estimation.registry import ESTIMATORS
from polardict.figures.catalogue import FORMATS, Entry, catalogue, legend_of
from polardict.pipeline import chunks, fingerprints, needs, series
from polardict.pipeline.jobs import Job, Jobs, refuse_too_many
from polardict.pipeline.layout import MANIFEST
from polardict.pipeline.point import Point, Tree
from polardict.pipeline.settings import flat_settings, portable
from polardict.propagation.impairments.registry import IMPAIRMENTS
from polardict.simulation.metrics.registry import METRICS
from polardict.tables import names
from polardict.tables.benchmarks import outside_values
from polardict.tables.index import reference_cells, row_sources, stored_files, swept_cells
from polardict.tables.paper import published
from polardict.tables.traits import traits_of


class Plan:
    """Users' files are read and checked on the way."""

    def __init__(self, config: Config, jobs: Jobs) -> None:
        fingerprints.forget()
        series.forget()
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
        # Each table's index, and the digest of the code that gathers it.
        self._gathered: dict[str, tuple[list[Tree], str]] = {}
        self._tables = {Path(path).name: path for path in self._table_files(shown)}
        figures = catalogue(config, self._kind, list(shown.sizes.values()), shown.records)
        self._publish([(entry, self._figure(entry, config)) for entry in figures])

    def _swept(self, point: Point) -> Any:
        return swept_cells(self.config["sweep"], portable(point.flat, self.results))

    def _add(self, job: Job, files: list[str], *uses: str, values: float = 0) -> list[str]:
        """A job that fills a folder. It holds the run's grids, and further `values`."""
        covers = self.jobs.sections[job.rule].covers
        job.params.setdefault("settings", {k: v for k, v in self.config.items() if covers(k)})
        values += sum(3 * r["names"]["size"] + 1000 for p in self._points for r in p.records)
        values += 1000 * len(job.upstream)
        # Tables take columns from the registries, and the report takes words.
        lines = "" if job.rule == "figure" else repr([METRICS, IMPAIRMENTS, DESIGNS, ESTIMATORS])
        job = self.jobs.name(job, uses, also=[__version__, lines])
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
        metrics = [m for p in parts if rule == "tables" for m in p.config.estimation.metrics]
        targets = {target for point in parts for target in readers(point.scene)}
        targets |= {f"{METRICS[name].module}:tables" for name in metrics}
        uses = [*names.STAMPED_LIBRARIES, *sorted(targets)]
        self._gathered |= dict.fromkeys(tables, (index, self.jobs.code_digest(rule, uses)))
        return self._add(job, files, *uses, values=drops)

    def _table_files(self, shown: Point) -> list[str]:
        points = self._points
        scored = {p: {"records": p.records + p.curve, "configured": len(p.records)} for p in points}
        simulated = {p: {"records": chunks.simulated(p)} for p in points}
        simulated = {p: s | {"outside": [*outside_values(p.flat)]} for p, s in simulated.items()}
        scans = {"surface": shown.surface(), "coherence": shown.coherence()}
        rows = {n: {"rows": [*s] if self._kind.is_papers_model else []} for n, s in scans.items()}
        return [
            *self._gather("geometry_tables", names.GEOMETRY_TABLES, {shown: self._kind._asdict()}),
            *(path for n in rows for path in self._gather("scan_table", (n,), {shown: rows[n]})),
            *self._gather("dictionary_tables", names.DICTIONARY_TABLES, scored),
            *self._gather("tables", names.LINK_TABLES, simulated),
        ]

    def _figure(self, entry: Entry, config: Config) -> list[str]:
        """Named by the rows that it is given, since any key at all gives the tables a new stamp."""
        drawer = f"polardict.figures.{entry.group}:{entry.kind}"
        legend, numbers = legend_of(entry, config, self._kind), list[Any]()
        for table in entry.tables:
            index, code = self._gathered[table]
            shown = [p for p in index if entry.is_sweep or p["swept"] == self._reference]
            numbers += (row_sources(table, p, entry.only, entry.shows_nmse_opt) for p in shown)
            numbers += (self.config[key] for key in names.KEYS_READ.get(table, ()))
            numbers += [code, names.TABLES[table]]
        covers = self.jobs.sections["figure"].covers
        keys = [k for k in self.config if covers(k) and (entry.is_sweep or ".sweep_" not in k)]
        params = {"figure": {"drawer": drawer, "arguments": entry.arguments}, "legend": legend}
        params["settings"] = {key: self.config[key] for key in keys}
        swept = self.config["sweep"] if entry.is_sweep else None
        job = Job("figure", f"all/{entry.name}", {}, params | {"numbers": [numbers, swept]})
        files = [f"{entry.name}.{kind}" for kind in FORMATS]
        pixels = (self.config["figures.width_in"] * self.config["figures.dpi"]) ** 2
        outputs = self._add(job, files, drawer, "matplotlib", values=pixels)
        job.inputs = {"tables": [self._tables[f"{name}.parquet"] for name in entry.tables]}
        job.params = params | {"legend": legend | {"reference": self._reference}}
        return outputs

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
