"""The dictionaries and scans of one scenario and link: of one point of a sweep."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.messages import is_routine
from polardict.base.slugs import slug
from polardict.config.checks import check_size
from polardict.config.experiments import method_of, targets
from polardict.config.models import DEFAULTS, Config, nested
from polardict.config.objects import array_of, dictionary_of, readers, scene_keys, scenes_of
from polardict.config.stated import file_notes
from polardict.config.values import atoms_of
from polardict.designs.registry import DESIGNS, Design
from polardict.estimation.registry import Method
from polardict.pipeline import needs
from polardict.pipeline.fingerprints import digest, processor
from polardict.pipeline.jobs import Job, Jobs
from polardict.pipeline.series import share_out
from polardict.pipeline.settings import channel_keys, flat_settings, job_keys, with_files
from polardict.tables.names import (
    KINDS,
    LEVELS,
    STAMPED_LIBRARIES,
    TIMED_ALIKE,
    level_key,
    quoted_level,
)
from polardict.tables.paper import is_papers_scenario, published

Tree = dict[str, Any]


def nameless(entry: Tree) -> Tree:
    """The entry as a job gets it. Renaming one's own method then reruns nothing."""
    own = "file" if "file" in entry else entry.get("function", "").rpartition(":")[2]
    return entry | {"name": own or entry["name"]}


class Point:
    """A dictionary is a record, as `tables.records.Record` takes it: names and stored files."""

    def __init__(self, config: Config, jobs: Jobs) -> None:
        self.config, self.flat, self.jobs = config, flat_settings(config), jobs
        self.tree = nested(self.flat)
        self.is_papers = is_papers_scenario(self.flat, DEFAULTS)
        self.compares = self.is_papers and config.paper.compare
        self.scene = self._settings("site")
        self._scenario = f"M{config.array.antennas}-{digest(with_files(self.scene, bool), 10)}"
        self.told: dict[str, list[str]] = {"note": [], "warning": []}
        for file, note in file_notes(config):
            self._tell(Path(file).name, note)
        self.site: list[str] = []
        if config.region.positions_file:
            self.site = self._site(Path(config.region.positions_file))
        self.sizes = self._counts(config.dictionary.sizes)
        designs = self.entries("dictionary.designs")
        self.records = [record for entry in designs for record in self._configured(entry)]
        # These serve only the figure of NMSE_opt against size.
        further = self._counts(config.dictionary.curve_sizes).items()
        self.curve = [
            self._record(entry, size, label, "searched")
            for entry in designs
            for size, label in further
            if "file" not in entry and size not in self.sizes
        ]
        self._evaluate(self.records + self.curve)

    def entries(self, key: str) -> list[Tree]:
        return [{"name": entry} if isinstance(entry, str) else entry for entry in self.flat[key]]

    def _counts(self, labels: list[str]) -> dict[int, str]:
        """Atom counts in ascending order, each with the first of its spellings."""
        counts = {atoms_of(label, self.config.array.antennas): label for label in reversed(labels)}
        return dict(sorted(counts.items()))

    def _tell(self, about: str, *notes: str) -> None:
        for note in notes:
            self.told["note" if is_routine(note) else "warning"].append(f"{about}: {note}")

    def _settings(self, rule: str, claimed: tuple[str, ...] = ()) -> Tree:
        sections = self.jobs.sections[rule]
        claimed += channel_keys(self.tree["channel"]) if sections.covers("channel.model") else ()
        keys = job_keys(sections, scene_keys(self.tree) + claimed)
        return nested({key: self.flat[key] for key in keys})

    def job(self, rule: str, label: str, method: Any = None, /, **params: Any) -> Job:
        """`method` is the registry's line for the job's design or estimator."""
        inputs = {"site": self.site, "dictionary": params.pop("dictionary", [])}
        uses = [*params.pop("uses", [method.target] if method else []), *readers(self.tree)]
        params["settings"] = self._settings(rule, method.settings if method else ())
        job = Job(rule, f"{self._scenario}/{label}", inputs, params)
        return self.jobs.name(job, uses, also=method and repr(replace(method, label="")))

    def _site(self, path: Path) -> list[str]:
        from polardict.exchange.meanings.sites import read_positions

        positions, remarks = read_positions(path, array_of(self.scene))
        self._tell(path.name, f"read {len(positions)} positions", *remarks)
        return self.jobs.add(self.job("site", "positions"), needs.summary(path.stat().st_size))

    def _record(self, entry: Tree, size: int, size_label: str, source: str) -> Tree:
        names = {"design": entry["name"], "size": size, "size_label": size_label, "source": source}
        design, entry, samples = DESIGNS.get(entry["name"]), nameless(entry), self.config.samples
        label = f"{slug(entry['name'])}-{size}"
        if source == "published":
            design, label = Design("", entry["rebuild"], (*entry["keys"],)), f"published_{label}"
        rule, users, endings = "grid", 0, [".parquet"]
        if design and design.searches:
            rule, users = "search", max(samples.design_users, 25 * size)
            endings.append(".candidates.parquet")
        job = self.job(rule, label, design, design=entry, size=size)
        files = self.jobs.add(job, needs.scoring(self.config, size, users, 150 * users), endings)
        return {"names": names, "label": label, "files": files, "runs": []}

    def _evaluate(self, records: list[Tree]) -> None:
        # It takes the users in batches.
        users, size = 2**23 // self.config.array.antennas, max(r["names"]["size"] for r in records)
        each = needs.scoring(self.config, size, users, self.config.samples.report_users + size)
        most = min(needs.at_once(each), -(-len(records) // 2))
        jobs = share_out(self.jobs, self.job("evaluate", "users"), records, most)
        for job, record in zip(jobs, records, strict=True):
            asked = each[0], each[1] * len(job.inputs["dictionary"])
            (record["evaluation"],) = self.jobs.add(job, asked)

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

    def timing(self) -> list[str]:
        """One job, so that all methods are timed alike. Another kind of machine times them anew."""
        entries = [e for e in self.entries("estimation.estimators") if not method_of(e).sees_truth]
        if not entries:
            raise InputError("figures.cost: needs an estimator that is no bound or oracle")
        own = [r for r in self.records if r["names"]["source"] != "published"]
        records = [{"names": record["names"], "file": record["files"][0]} for record in own]
        every = Method("", "", tuple(key for entry in entries for key in method_of(entry).settings))
        job = self.job(
            "timing",
            "all",
            every,
            uses=[*STAMPED_LIBRARIES, *(t for entry in entries for t in targets(self.tree, entry))],
            dictionary=[record["file"] for record in records],
            methods={"estimators": entries, "records": records, "machine": processor()},
            level={LEVELS[level_key(self.flat)].column: quoted_level(self.flat)},
        )
        size, effort = max(self.sizes), max(method_of(entry).effort for entry in entries)
        asked = needs.simulate(self.config, size, 8 * len(entries) * len(records), effort)
        return self.jobs.add(job, asked, [f"/{TIMED_ALIKE}.{kind}" for kind in KINDS])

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
            job = self.job("surface", f"curves{start}", curves=[start, stop], largest_size=largest)
            met = surface.users * surface.betas * (stop - start)
            yield from self.jobs.add(job, needs.scoring(self.config, 2 * stop, surface.users, met))

    def coherence(self) -> Iterator[str]:
        size = min(25 * self.config.array.antennas, 100_000)
        job = self.job("coherence", "cui_dai", DESIGNS["cui_dai"])
        yield from self.jobs.add(job, needs.scoring(self.config, size // 2, size, 4 * size))
