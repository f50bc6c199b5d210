"""The computing jobs of one scenario and link: of one point of a sweep."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.messages import is_routine
from polardict.base.slugs import slug
from polardict.config.checks import check_size
from polardict.config.experiments import method_of, targets
from polardict.config.models import Config, nested
from polardict.config.objects import readers, scene_keys
from polardict.config.values import atoms_of
from polardict.designs.registry import DESIGNS
from polardict.pipeline import needs
from polardict.pipeline.chunks import Chunks
from polardict.pipeline.fingerprints import digest
from polardict.pipeline.jobs import Job, Jobs
from polardict.pipeline.settings import flat_settings, with_files
from polardict.tables.names import level_key
from polardict.tables.paper import is_papers_scenario, published

Entry = dict[str, Any]
OWN_DESIGNS = "polardict.exchange.own_designs"
SURFACE_GRIDS_PER_JOB = 4800


def _nameless(entry: Entry) -> Entry:
    """The entry as a job gets it. Renaming one's own method then reruns nothing."""
    if "function" in entry:
        return entry | {"name": entry["function"].rpartition(":")[2]}
    return entry | {"name": "file"} if "file" in entry else entry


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
        return self.job.name.rpartition("-")[0]


class Point:
    def __init__(self, config: Config, jobs: Jobs, chunks: Chunks) -> None:
        self.config, self.flat = config, flat_settings(config)
        self._jobs, self._chunks = jobs, chunks
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.designs, self.estimators = (
            [{"name": entry} if isinstance(entry, str) else entry for entry in self.flat[key]]
            for key in ("dictionary.designs", "estimation.estimators")
        )
        self.levels: list[float] = self.flat[level_key(self.flat)]
        self.sizes = self._resolved(config.dictionary.sizes)
        self.is_papers = is_papers_scenario(self.flat, Config().flat())
        self.compares = self.is_papers and config.paper.compare
        self._scene_keys = scene_keys(nested(self.flat))
        self.scene = jobs.rules.sections["site"].of_job(self.flat, self._scene_keys)
        self._scenario = f"M{config.array.antennas}-{digest(with_files(self.scene, bool), 10)}"
        self.site: list[str] = []
        if self._scene_keys or self.flat["array.elements_file"]:
            self._tell_files()
        if file := self.flat["region.positions_file"]:
            self.site = self._site(Path(file)).outputs

    def _resolved(self, labels: list[str]) -> dict[int, str]:
        """Atom counts in ascending order, each with the first of its spellings."""
        counts = {atoms_of(label, self.config.array.antennas): label for label in reversed(labels)}
        return dict(sorted(counts.items()))

    def _named(
        self,
        rule: str,
        label: str,
        dictionary: Job | None = None,
        method: Any = None,
        targets: tuple[str, ...] = (),
        **params: Any,
    ) -> Job:
        """`method` is the registry's line for the job's design or estimator."""
        sections = self._jobs.rules.sections[rule]
        settings = sections.of_job(
            self.flat, self._scene_keys + (method.settings if method else ())
        )
        inputs = {"site": self.site, "dictionary": dictionary.outputs[:1] if dictionary else []}
        return self._jobs.named(
            rule,
            (self._scenario, label),
            inputs,
            {"settings": settings, **params},
            (*targets, *readers(settings)),
            also=method and repr(replace(method, label="")),
        )

    def _tell_files(self) -> None:
        from polardict.config.stated import file_notes

        for file, note in file_notes(self.flat):
            (self.notes if is_routine(note) else self.warnings).append(f"{Path(file).name}: {note}")

    def _site(self, path: Path) -> Job:
        from polardict.config.objects import array_of
        from polardict.exchange.sites import read_positions

        positions, remarks = read_positions(path, array_of(self.scene))
        self.notes.append(f"{path.name}: read {len(positions)} positions")
        self.warnings += [f"{path.name}: {remark}" for remark in remarks]
        return self._jobs.add(self._named("site", "positions"), needs.site(path))

    def _dictionary(self, entry: Entry, size: int) -> Job:
        entry = _nameless(entry)
        design = None if {"file", "function"} & entry.keys() else DESIGNS[entry["name"]]
        target = entry.get("rebuild") or (design.target if design else OWN_DESIGNS)
        searches = design and design.searches and "rebuild" not in entry
        rule, label = "search" if searches else "grid", f"{slug(entry['name'])}-{size}"
        if design and "rebuild" in entry:
            readings = tuple(key for key in design.settings if key.startswith("readings."))
            design, label = replace(design, settings=readings), f"published_{label}"
            entry = entry | {"keys": readings}
        job = self._named(rule, label, None, design, (target,), design=entry, size=size)
        if searches:
            endings = (".parquet", ".candidates.parquet")
            return self._jobs.add(job, needs.search(self.config, size), endings)
        return self._jobs.add(job, needs.grid(self.config, size))

    def _from_file(self, entry: Entry) -> Planned:
        """A file has a size of its own, and is shown beside the nearest configured one."""
        from polardict.config.objects import dictionary_of, scenes_of

        settings, file = nested(self.flat), entry["file"]
        found = dictionary_of(settings, scenes_of(settings)[0], entry, 0)
        self.notes += [f"{entry['name']}: {note}" for note in found.notes]
        size = found.q
        check_size(file, str(max(size, 2)), self.config.array.antennas)
        if self.config.estimation.atoms != "best" and self.config.estimation.atoms > size:
            raise InputError(f"estimation.atoms: more than the {size} atoms of {file}")
        nearest = self.sizes[min(self.sizes, key=lambda other: max(other / size, size / other))]
        job = self._dictionary(entry, size)
        return Planned(entry["name"], size, nearest, "file", job, found.grid is None)

    def _sized(self, entry: Entry, sizes: dict[int, str]) -> list[Planned]:
        return [
            Planned(entry["name"], size, label, "searched", self._dictionary(entry, size))
            for size, label in sizes.items()
        ]

    @cached_property
    def dictionaries(self) -> list[Planned]:
        planned = []
        for entry in self.designs:
            planned += (
                [self._from_file(entry)] if "file" in entry else self._sized(entry, self.sizes)
            )
            for grid in published()["grids"] if self.compares else ():
                name, size = grid["design"], grid["size"]
                if name == entry["name"] and size in self.sizes:
                    given = {"rebuild": grid["rebuild"], "parameters": grid["parameters"]}
                    job = self._dictionary(entry | given, size)
                    planned.append(Planned(name, size, self.sizes[size], "published", job))
        return planned

    def curve_dictionaries(self) -> list[Planned]:
        """Those that serve only the figure of NMSE_opt against size."""
        sizes = self._resolved(self.config.dictionary.curve_sizes)
        sizes = {size: label for size, label in sizes.items() if size not in self.sizes}
        return [
            d for entry in self.designs if "file" not in entry for d in self._sized(entry, sizes)
        ]

    def evaluation(self, planned: Planned) -> Job:
        job = self._named("evaluate", planned.label, planned.job)
        return self._jobs.add(job, needs.evaluate(self.config, planned.size))

    def simulations(self, planned: Planned, entry: Entry, level: dict[str, float]) -> list[Job]:
        """The chunks of drops of one dictionary and estimator, at one power."""
        entry, method, samples = _nameless(entry), method_of(entry), self.config.samples
        dictionary = planned.job if method.uses_dictionary else None
        size = planned.size if dictionary else needs.size_without_dictionary(self.config)
        batch = needs.batch(self.config, size)
        ((unit, value),) = level.items()
        label = f"{planned.label if dictionary else 'any'}-{slug(entry['name'])}-{value:g}"
        series = self._named(
            "simulate",
            label + unit.rpartition("_")[2].replace("db", "dB"),
            dictionary,
            method,
            targets(nested(self.flat), entry),
            estimator=entry,
            level=level,
            batch=batch,
        )
        block, jobs = max(batch // samples.realisations, 1), []
        for drops in self._chunks.cover(series.stem, samples.drops, samples.drops_per_job, block):
            params = series.params | {"drops": [drops.start, drops.stop]}
            job = replace(series, stem=series.stem + Chunks.suffix(drops), params=params)
            need = needs.simulate(self.config, size, len(drops), method.effort)
            jobs.append(self._jobs.add(job, need))
        return jobs

    def surface(self) -> list[Job]:
        """Chunks over every integer N_Γ. Sizes from M to 10M leave the ranges as they are."""
        surface, antennas = self.config.surface, self.config.array.antennas
        if not surface.enabled or {"name": "level_curve"} not in self.designs:
            return []
        largest = max(10 * antennas, *self.sizes)
        last = surface.curves_max or largest
        first = antennas if min(self.sizes) >= antennas and last > antennas else 1
        step, jobs = max(SURFACE_GRIDS_PER_JOB // surface.betas, 1), []
        for start in range(first, last + 1, step):
            curves = [start, min(start + step, last + 1)]
            job = self._named("surface", f"curves{start}", curves=curves, largest_size=largest)
            jobs.append(self._jobs.add(job, needs.surface(self.config, range(*curves), largest)))
        return jobs

    def coherence(self) -> list[Job]:
        job = self._named("coherence", "cui_dai", method=DESIGNS["cui_dai"])
        return [self._jobs.add(job, needs.coherence(self.config))]
