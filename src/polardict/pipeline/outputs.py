"""What users read of one config or study: its figures and report, and the copies in its folder."""

from dataclasses import asdict
from pathlib import Path

from polardict.base.locations import PACKAGE
from polardict.figures.catalogue import ENDINGS, Entry, catalogue, legend_of
from polardict.pipeline import fingerprints
from polardict.pipeline.jobs import Job
from polardict.pipeline.layout import MANIFEST, folder_of
from polardict.pipeline.point import Tree
from polardict.pipeline.settings import flat_settings, portable
from polardict.pipeline.study import Study
from polardict.tables import names
from polardict.tables.paper import published

# The other keys of ``figures`` decide which figures there are, and their arguments.
_LOOK = ("width_in", "dpi", "font_pt", "intervals")


class Outputs:
    def __init__(self, study: Study) -> None:
        self._study, self._jobs, self.name = study, study.jobs, study.name
        self.folder = folder_of(study.jobs.results, study.name)
        self.config: Tree = portable(flat_settings(study.config), self.folder)
        # Each file that users read, and the stored file that it is a copy of.
        self.copies: dict[str, str] = {}
        self._tables = study.tables()
        sizes, records = list(study.shown.sizes.values()), study.shown.records
        entries = catalogue(study.config, study.traits, sizes, records, study.name)
        self._drawn = [(entry, self._figure(entry)) for entry in entries]

    def _figure(self, entry: Entry) -> dict[str, str]:
        """Named by the rows that it is given, since any key at all gives the tables a new stamp."""
        study, drawer = self._study, f"polardict.figures.{entry.group}:{entry.kind}"
        numbers = [
            study.numbers(table, entry.is_sweep, entry.only, entry.shows_nmse_opt)
            if table in names.TABLES
            else self._tables[f"{table}.parquet"].split("/")[-2]
            for table in entry.tables
        ]
        legend = legend_of(entry, study.config, study.traits)
        look = {name: study.flat[f"figures.{name}"] for name in _LOOK}
        look["formats"] = entry.formats(study.config.figures.formats)
        params = {"figure": {"drawer": drawer, "arguments": entry.arguments}, "settings": look}
        # Chosen curves state the values at which other keys are held.
        swept = study.flat["sweep"] if entry.is_sweep else None, entry.is_chosen and study.reference
        decided_by = params | {"legend": legend, "numbers": [numbers, swept]}
        job = study.named(Job("figure", f"all/{entry.name}", {}, decided_by), drawer, "matplotlib")
        # Shared with another study, it would wait for all the tables of that one.
        job.stem += f"-{self.name}" * bool(self.name)
        job.inputs = {"tables": [self._tables[f"{name}.parquet"] for name in entry.tables]}
        job.params = params | {"legend": legend | {"reference": study.reference}}
        pixels = (look["width_in"] * look["dpi"]) ** 2
        files = study.add(job, [f"{entry.name}.{ending}" for ending in ENDINGS], pixels)
        return dict(zip(ENDINGS, files, strict=True))

    def _copy(self, rule: str, stem: str, copies: dict[str, str], /, **inputs: list[str]) -> Job:
        """`stem` and the keys of `copies` start at the folder."""
        copies = {(self.folder / name).as_posix(): source for name, source in copies.items()}
        self.copies |= copies
        inputs["stored"], path = list(copies.values()), (self.folder / stem).as_posix()
        job = Job(rule, path, inputs, {"study": self.name}, list(copies))
        return self._jobs.by_stem.setdefault(job.stem, job)

    def _copy_figure(self, entry: Entry, files: dict[str, str], report: list[str]) -> None:
        def copy(name: str, source: str, *beside: str) -> list[str]:
            rule = "publish_figure" if name.endswith(".png") else "publish_file"
            job = self._copy(rule, name, {name: source}, after=report, beside=list(beside))
            job.params |= {"caption": entry.caption, "category": entry.category}
            return job.outputs

        for kind in entry.formats(self._study.config.figures.formats):
            data = copy(f"figures/{entry.name}.csv", files["csv"]) if kind == "tex" else []
            copy(f"figures/{entry.name}.{kind}", files[kind], *data)
        if entry.is_chosen:
            copy(f"tables/{entry.name}.tex", files["table.tex"])

    def _run(self) -> Tree:
        """What a report needs of it; see `report.outcome.Outcome`."""
        study, previews = self._study, [files["small.png"] for _, files in self._drawn]
        facts = {
            "figures": [asdict(entry) for entry, _ in self._drawn],
            "reference": study.reference,
            "is_papers": any(point.is_papers for point in study.points),
            "claims": [c["number"] for c in published()["claims"]] if study.compared else [],
            "study": self.name,
        }
        files = {Path(path).name: path for path in (*self._tables.values(), *previews)}
        return {"flat": self.config, "facts": facts | study.told, "files": files}

    def publish(self, studies: list["Outputs"]) -> None:
        """The report also shows the `studies`, and comes after all their copies."""
        runs = [outputs._run() for outputs in (self, *studies)]
        files = [path for run in runs for path in run["files"].values()]
        template = fingerprints.parsed(PACKAGE / "report" / "page.html")[0]
        job = Job("html_report", "all/report", {"files": files}, {"runs": runs, "page": template})
        pages = ["report.html", "summary.txt", "config.yaml"]
        report = self._study.add(self._study.named(job, "snakemake"), pages)
        for table in names.TABLES:
            copies = {f"tables/{table}.{k}": self._tables[f"{table}.{k}"] for k in names.KINDS}
            self._copy("publish_table", f"tables/{table}", copies, after=report)
        if source := self._tables.get(timed := f"{names.TIMED_ALIKE}.csv"):
            self._copy("publish_file", timed, {timed: source}, after=report, beside=[])
        for entry, stored in self._drawn:
            self._copy_figure(entry, stored, report)
        self.copies |= {path: source for one in studies for path, source in one.copies.items()}
        manifests = [(one.folder / MANIFEST).as_posix() for one in (self, *studies)]
        last = dict(zip(pages, report, strict=True)) | {
            names.TIMING_FILE: self._tables[names.TIMING_FILE]
        }
        self.last = self._copy("publish", "publish", last, copies=[*self.copies, *manifests[1:]])
        self.last.outputs.append(manifests[0])
