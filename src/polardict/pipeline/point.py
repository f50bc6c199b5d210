"""The computing jobs of one scenario and link: of one point of a sweep."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.messages import is_routine
from polardict.base.slugs import slug
from polardict.config.checks import check_size
from polardict.config.experiments import method_of, targets
from polardict.config.models import Config, nested
from polardict.config.objects import array_of, dictionary_of, readers, scene_keys, scenes_of
from polardict.config.stated import file_notes
from polardict.config.values import atoms_of
from polardict.designs.registry import DESIGNS, Design
from polardict.pipeline import needs
from polardict.pipeline.fingerprints import digest
from polardict.pipeline.jobs import Job, Jobs, refuse_too_many
from polardict.pipeline.settings import flat_settings, job_keys, with_files
from polardict.tables.names import LEVELS, level_key
from polardict.tables.paper import is_papers_scenario, published

Tree = dict[str, Any]


def _nameless(entry: Tree) -> Tree:
    """The entry as a job gets it. Renaming one's own method then reruns nothing."""
    own = "file" if "file" in entry else entry.get("function", "").rpartition(":")[2]
    return entry | {"name": own or entry["name"]}


@cache
def stored_chunks(folder: Path) -> dict[str, int]:
    """Where each chunk of drops in the store stops, by its name up to its start."""
    found = (re.fullmatch(r"(.+)-(\d+)", path.stem) for path in folder.glob("*.parquet"))
    return dict(sorted((chunk[1], int(chunk[2])) for chunk in found if chunk))


class Point:
    """A dictionary is a record, as `tables.records.Record` takes it: names and stored files."""

    def __init__(self, config: Config, jobs: Jobs) -> None:
        self.config, self.flat, self._jobs = config, flat_settings(config), jobs
        self._tree = nested(self.flat)
        self.is_papers = is_papers_scenario(self.flat, Config().flat())
        self.compares = self.is_papers and config.paper.compare
        self.scene = self._settings("site")
        self._scenario = f"M{config.array.antennas}-{digest(with_files(self.scene, bool), 10)}"
        self.told: dict[str, list[str]] = {"note": [], "warning": []}
        for file, note in file_notes(self.flat):
            self._tell(Path(file).name, note)
        self.site: list[str] = []
        if config.region.positions_file:
            self.site = self._site(Path(config.region.positions_file))
        self.sizes = self._counts(config.dictionary.sizes)
        designs = self._entries("dictionary.designs")
        self.records = [record for entry in designs for record in self._configured(entry)]
        # These serve only the figure of NMSE_opt against size.
        further = self._counts(config.dictionary.curve_sizes).items()
        self.curve = [
            self._record(entry, size, label, "searched")
            for entry in designs
            for size, label in further
            if "file" not in entry and size not in self.sizes
        ]

    def _entries(self, key: str) -> list[Tree]:
        return [{"name": entry} if isinstance(entry, str) else entry for entry in self.flat[key]]

    def _counts(self, labels: list[str]) -> dict[int, str]:
        """Atom counts in ascending order, each with the first of its spellings."""
        counts = {atoms_of(label, self.config.array.antennas): label for label in reversed(labels)}
        return dict(sorted(counts.items()))

    def _tell(self, about: str, *notes: str) -> None:
        for note in notes:
            self.told["note" if is_routine(note) else "warning"].append(f"{about}: {note}")

    def _settings(self, rule: str, claimed: tuple[str, ...] = ()) -> Tree:
        keys = job_keys(self._jobs.sections[rule], scene_keys(self._tree) + claimed)
        return nested({key: self.flat[key] for key in keys})

    def _job(self, rule: str, label: str, method: Any = None, /, **params: Any) -> Job:
        """`method` is the registry's line for the job's design or estimator."""
        inputs = {"site": self.site, "dictionary": params.pop("dictionary", [])}
        uses = [*params.pop("uses", [method.target] if method else []), *readers(self._tree)]
        params["settings"] = self._settings(rule, method.settings if method else ())
        job = Job(rule, f"{self._scenario}/{label}", inputs, params)
        return self._jobs.name(job, uses, also=method and repr(replace(method, label="")))

    def _site(self, path: Path) -> list[str]:
        from polardict.exchange.sites import read_positions

        positions, remarks = read_positions(path, array_of(self.scene))
        self._tell(path.name, f"read {len(positions)} positions", *remarks)
        return self._jobs.add(self._job("site", "positions"), needs.summary(path.stat().st_size))

    def _record(self, entry: Tree, size: int, size_label: str, source: str) -> Tree:
        names = {"design": entry["name"], "size": size, "size_label": size_label, "source": source}
        design, entry, samples = DESIGNS.get(entry["name"]), _nameless(entry), self.config.samples
        label = f"{slug(entry['name'])}-{size}"
        if source == "published":
            design, label = Design("", entry["rebuild"], (*entry["keys"],)), f"published_{label}"
        rule, users, endings = "grid", 0, [".parquet"]
        if design and design.searches:
            rule, users = "search", max(samples.design_users, 25 * size)
            endings.append(".candidates.parquet")
        job = self._job(rule, label, design, design=entry, size=size)
        files = self._jobs.add(job, needs.scoring(self.config, size, users, 150 * users), endings)
        job = self._job("evaluate", label, dictionary=files[:1])
        # It takes the users in batches.
        users, met = 2**23 // self.config.array.antennas, samples.report_users + size
        (scores,) = self._jobs.add(job, needs.scoring(self.config, size, users, met))
        return {"names": names, "label": label, "files": files, "evaluation": scores, "runs": []}

    def _configured(self, entry: Tree) -> Iterator[Tree]:
        if "file" not in entry:
            yield from (self._record(entry, *size, "searched") for size in self.sizes.items())
            for grid in published()["grids"] if self.compares else ():
                if grid["design"] == entry["name"] and (size := grid["size"]) in self.sizes:
                    yield self._record(entry | grid, size, self.sizes[size], "published")
            return
        # A file has a size of its own, and is shown beside the nearest configured one.
        found = dictionary_of(self.scene, scenes_of(self.scene)[0], entry, 0)
        self._tell(entry["name"], *found.notes)
        size, atoms = found.q, self.config.estimation.atoms
        check_size(entry["file"], str(max(size, 2)), self.config.array.antennas)
        if atoms != "best" and atoms > size:
            raise InputError(f"estimation.atoms: more than the {size} atoms of {entry['file']}")
        nearest = self.sizes[min(self.sizes, key=lambda other: max(other / size, size / other))]
        yield self._record(entry, size, nearest, "file") | {"is_matrix": found.grid is None}

    def _chunks(self, record: Tree, entry: Tree, level: float) -> Iterator[Job]:
        """Whole blocks of drops, around those in the store. The split changes no number."""
        method, samples, axis = method_of(entry), self.config.samples, LEVELS[level_key(self.flat)]
        size, label, files = record["names"]["size"], record["label"], record["files"][:1]
        if not method.uses_dictionary:
            # A sample of positions or channels takes its place.
            antennas = self.config.array.antennas
            size, label, files = min(40 * antennas, 2**23 // antennas), "any", []
        batch, uses = needs.batch(self.config, size, method.effort), targets(self._tree, entry)
        params = {"estimator": entry, "level": {axis.column: level}, "batch": batch}
        label += f"-{slug(entry['name'])}-{level:g}{axis.unit}"
        series = self._job("simulate", label, method, dictionary=files, uses=uses, **params)
        block, start = max(batch // samples.realisations, 1), 0
        # Lets a run that is far too large be refused at once.
        alike = len(self.flat[level_key(self.flat)]) * (len(self.records) if files else 1)
        refuse_too_many(alike * samples.drops / (samples.drops_per_job + block))
        while start < samples.drops:
            blocks = -(-min(samples.drops_per_job, samples.drops - start) // block)
            stem = Path(f"{series.stem}.drops{start}")
            stop = stored_chunks(stem.parent).get(stem.name, start + blocks * block)
            job = Job("simulate", f"{stem}-{stop}", series.inputs | {"shared": []}, series.params)
            job.params = job.params | {"drops": [start, stop]}
            self._jobs.add(job, needs.simulate(self.config, size, stop - start, method.effort))
            yield job
            start = stop

    def _share(self, record: Tree, entry: Tree, jobs: list[Job]) -> None:
        """Give the jobs that will run on the same drops their common work, where that pays."""
        atoms, pending = record["files"][:1], defaultdict(list)
        for job in (job for job in jobs if not Path(job.outputs[0]).exists()):
            pending[*job.params["drops"]].append(job)
        for drops, alike in pending.items():
            if needs.sharing_pays(self.config, record["names"]["size"], drops, len(alike)):
                params = alike[0].params | {"uses": targets(self._tree, entry)}
                params["level"] = dict.fromkeys(params["level"], 0)
                job = self._job("pilots", "all", **params | {"estimator": None})
                pilots, grams = self._jobs.add(job, alike[0].needs, [".arrays", ".grams"])
                job = self._job("energies", record["label"], dictionary=atoms, **params)
                job.inputs["grams"] = [grams]
                files = [pilots, *self._jobs.add(job, alike[0].needs, [".arrays"])]
                for job in alike:  # Added again, since jobs are listed after their inputs.
                    job.inputs["shared"] = files
                    self._jobs.by_stem[job.stem] = self._jobs.by_stem.pop(job.stem)

    def simulated(self, record: Tree) -> Tree:
        """The record with its Monte Carlo: a run for each estimator and power."""
        key, runs = level_key(self.flat), []
        for entry in self._entries("estimation.estimators"):
            method = method_of(entry)
            series = [list(self._chunks(record, _nameless(entry), at)) for at in self.flat[key]]
            for level, jobs in zip(self.flat[key], series, strict=True):
                run: Tree = {"uses_dictionary": method.uses_dictionary, "gives": method.gives}
                run |= {"estimator": entry["name"], "level": {LEVELS[key].column: level}}
                runs.append(run | {"chunks": [job.outputs[0] for job in jobs]})
            if method.uses_energies:
                self._share(record, entry, [job for jobs in series for job in jobs])
        return record | {"runs": runs}

    def surface(self) -> Iterator[str]:
        """Chunks over every integer N_Γ. Sizes from M to 10M leave the ranges as they are."""
        surface, antennas = self.config.surface, self.config.array.antennas
        if not surface.enabled or "level_curve" not in self.flat["dictionary.designs"]:
            return
        largest, step = max(10 * antennas, *self.sizes), max(4800 // surface.betas, 1)
        last = surface.curves_max or largest
        first = antennas if min(self.sizes) >= antennas and last > antennas else 1
        for start in range(first, last + 1, step):
            stop = min(start + step, last + 1)
            job = self._job("surface", f"curves{start}", curves=[start, stop], largest_size=largest)
            met = surface.users * surface.betas * (stop - start)
            yield from self._jobs.add(job, needs.scoring(self.config, 2 * stop, surface.users, met))

    def coherence(self) -> Iterator[str]:
        size = min(25 * self.config.array.antennas, 100_000)
        job = self._job("coherence", "cui_dai", DESIGNS["cui_dai"])
        yield from self._jobs.add(job, needs.scoring(self.config, size // 2, size, 4 * size))
