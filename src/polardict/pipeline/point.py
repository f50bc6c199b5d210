"""The jobs of one scenario and link: one point of a sweep."""

import tomllib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from polardict.config.entries import DesignEntry, EstimatorEntry
from polardict.config.models import Config
from polardict.config.values import atoms_of
from polardict.designs.registry import DESIGNS
from polardict.errors import InputError
from polardict.estimation.registry import ESTIMATORS, Method
from polardict.files import require_file
from polardict.locations import PACKAGE
from polardict.pipeline import needs
from polardict.pipeline.chunks import Chunks
from polardict.pipeline.fingerprints import content_digest, digest, plugin_files
from polardict.pipeline.jobs import Job, Jobs, Needs, Spec
from polardict.pipeline.layout import slug
from polardict.pipeline.scenes import scene_keys, scene_params

_LINK_KEYS = tuple(
    f"link.{name}" for name in ("users", "rf_chains", "pilot_slots", "coherence_block", "noise_dbm")
)
_OWN_DESIGNS = "polardict.exchange.own_designs"
_SURFACE_GRIDS_PER_JOB = 4800
_MOST_DATA_BYTES = 2 << 30


@cache
def published() -> dict[str, Any]:
    return tomllib.loads((PACKAGE / "published.toml").read_text(encoding="utf-8"))


@dataclass
class Planned:
    """A dictionary of this point, and the columns that name it in tables."""

    design: str
    size: int
    size_label: str
    source: str
    job: Job


def _own_code(entry: EstimatorEntry) -> tuple[Path, ...]:
    assert entry.function is not None
    for path in entry.depends_on:
        require_file(Path(path), _MOST_DATA_BYTES)
    return (*plugin_files(entry.function), *map(Path, entry.depends_on))


def method_of(entry: EstimatorEntry) -> Method:
    if entry.is_built_in:
        return ESTIMATORS[entry.name]
    return Method(entry.name, "polardict.exchange.plugins:estimator", effort=50)


class Point:
    def __init__(self, config: Config, jobs: Jobs, chunks: Chunks) -> None:
        self.config, self._jobs, self._chunks = config, jobs, chunks
        self.warnings: list[str] = []
        self.bare_matrices: set[str] = set()
        self.scene = scene_params(config)
        self.site: Job | None = None
        file = config.region.positions_file
        if file:
            self._check_site(Path(file))
            self.scene["site"] = digest([content_digest(Path(file)), config.seed])
        self._scenario = f"M{config.array.antennas}-{digest(self.scene, 10)}"
        if file:
            params = {"array": self.scene["array"], "seed": config.seed}
            spec = Spec(
                "site",
                self._scenario,
                "positions",
                params,
                ["seed"],
                files=(Path(file),),
                paths={"file": file},
            )
            self.site = jobs.add(spec.job(Needs(1000)))
        self.sizes = self._resolved(config.dictionary.sizes)

    def _check_site(self, path: Path) -> None:
        from polardict.exchange.sites import read_positions
        from polardict.model.array import LinearArray

        _, notes = read_positions(path, LinearArray(**self.scene["array"]))
        self.warnings += [f"{path}: {note}" for note in notes]

    def _resolved(self, labels: list[str]) -> dict[int, str]:
        """Atom counts in ascending order, each with the first of its spellings."""
        antennas = self.config.array.antennas
        return dict(
            sorted({atoms_of(label, antennas): label for label in reversed(labels)}.items())
        )

    @cached_property
    def is_papers(self) -> bool:
        same = all(self.config.get(key) == value for key, value in published()["scenario"].items())
        return same and self.site is None

    @property
    def compares(self) -> bool:
        return self.is_papers and self.config.paper.compare

    def _spec(
        self,
        stage: str,
        label: str,
        params: dict[str, Any],
        keys: tuple[str, ...],
        *upstream: Job | None,
        **more: Any,
    ) -> Spec:
        shared = {"scene": self.scene, "site": self.site.output if self.site else None}
        all_keys = (*keys, *scene_keys(self.config))
        return Spec(
            stage, self._scenario, label, params | shared, all_keys, (self.site, *upstream), **more
        )

    def _dictionary(
        self,
        stage: str,
        label: str,
        target: str,
        arguments: dict[str, Any],
        keys: tuple[str, ...],
        size: int,
        function: str | None = None,
        **more: Any,
    ) -> Job:
        params = {"target": target, "arguments": arguments, "function": function}
        spec = self._spec(
            stage, label, params, (*keys, "dictionary.designs"), targets=(target,), **more
        )
        return self._jobs.add(
            spec.job((needs.search if stage == "search" else needs.grid)(self.config, size))
        )

    def _sized(self, entry: DesignEntry, size: int, label: str, key: str) -> Planned:
        if entry.function:
            arguments = {"size": size, "seed": self.config.seed, "conjugate": entry.conjugate}
            function = entry.function.rpartition(":")[2]
            job = self._dictionary(
                "grid",
                f"{slug(function)}-{size}",
                f"{_OWN_DESIGNS}:from_function",
                arguments,
                (key, "seed"),
                size,
                function=function,
                files=_own_code(entry),
                paths={"function": entry.function},
            )
        else:
            design = DESIGNS[entry.name]
            arguments = {"size": size} | self.config.arguments(design.settings)
            stage = "search" if design.searches else "grid"
            job = self._dictionary(
                stage,
                f"{entry.name}-{size}",
                design.target,
                arguments,
                (key, *design.settings),
                size,
            )
        return Planned(entry.name, size, label, "searched", job)

    def _from_file(self, entry: DesignEntry, file: str) -> Planned:
        """A file has a size of its own, and is shown beside the nearest configured one."""
        from polardict.exchange.codebooks import load_dictionary
        from polardict.pipeline.scenes import scenes_of

        arguments: dict[str, Any] = {"variable": entry.variable, "conjugate": entry.conjugate}
        dictionary = load_dictionary(file, scenes_of(self.config)[0], **arguments)
        self.warnings += [f"{file}: {note}" for note in dictionary.notes]
        size = dictionary.q
        if dictionary.grid is None:
            self.bare_matrices.add(entry.name)
        if self.config.estimation.atoms > size:
            raise InputError(f"estimation.atoms: more than the {size} atoms of {file}")
        job = self._dictionary(
            "grid",
            f"file-{size}",
            f"{_OWN_DESIGNS}:from_file",
            arguments,
            (),
            size,
            files=(Path(file),),
            paths={"file": file},
        )
        nearest = min(self.sizes, key=lambda other: max(other / size, size / other))
        return Planned(entry.name, size, self.sizes[nearest], "file", job)

    def _published(self, design: str, size: int, parameters: dict[str, Any]) -> Planned:
        readings = tuple(key for key in DESIGNS[design].settings if key.startswith("readings."))
        arguments = parameters | self.config.arguments(readings)
        keys = ("dictionary.sizes", "paper.compare", *readings)
        target = f"polardict.designs.{design}:rebuild"
        job = self._dictionary("grid", f"{design}-{size}-published", target, arguments, keys, size)
        return Planned(design, size, self.sizes[size], "published", job)

    @cached_property
    def dictionaries(self) -> list[Planned]:
        planned = []
        for entry in self.config.dictionary.designs:
            if entry.file:
                planned.append(self._from_file(entry, entry.file))
                continue
            planned += [
                self._sized(entry, *size, "dictionary.sizes") for size in self.sizes.items()
            ]
            planned += [
                self._published(grid["design"], grid["size"], grid["parameters"])
                for grid in (published()["grids"] if self.compares else ())
                if grid["design"] == entry.name and grid["size"] in self.sizes
            ]
        return planned

    @cached_property
    def curve_dictionaries(self) -> list[Planned]:
        return [
            self._sized(entry, size, label, "dictionary.curve_sizes")
            for entry in self.config.dictionary.designs
            for size, label in self._resolved(self.config.dictionary.curve_sizes).items()
            if not entry.file and size not in self.sizes
        ]

    @staticmethod
    def _label_of(planned: Planned) -> str:
        return Path(planned.job.stem).name.rpartition("-")[0]

    def evaluation(self, planned: Planned) -> Job:
        keys = ("seed", "samples.report_users")
        params = {"dictionary": planned.job.output} | self.config.arguments(keys)
        spec = self._spec("evaluate", self._label_of(planned), params, keys, planned.job)
        return self._jobs.add(spec.job(needs.evaluate(self.config, planned.size)))

    def simulations(self, planned: Planned, entry: EstimatorEntry, power_dbm: float) -> list[Job]:
        config, method = self.config, method_of(entry)
        dictionary = planned.job if method.uses_dictionary else None
        # The posterior's sample of positions takes the place of a dictionary.
        size = (
            planned.size
            if dictionary
            else min(40 * config.array.antennas, 2**23 // config.array.antennas)
        )
        experiment = {
            "power_dbm": power_dbm,
            "realisations": config.samples.realisations,
            "seed": config.seed,
            "batch": needs.batch(config, size),
            "digital": method.digital,
        }
        params = {
            "dictionary": dictionary.output if dictionary else None,
            "link": config.arguments(_LINK_KEYS),
            "experiment": experiment,
            "target": method.target,
            "arguments": config.arguments(method.settings),
            "sees_truth": method.sees_truth,
            "is_bound": "se" not in method.gives,
        }
        keys = (
            *_LINK_KEYS,
            *method.settings,
            "link.powers_dbm",
            "estimation.estimators",
            "seed",
            "samples.drops",
            "samples.realisations",
        )
        own: dict[str, Any] = {}
        name = entry.name
        if entry.function:
            name = params["function"] = entry.function.rpartition(":")[2]
            own = {"files": _own_code(entry), "paths": {"function": entry.function}}
        label = f"{self._label_of(planned) if dictionary else 'any'}-{slug(name)}-{power_dbm:g}dBm"
        spec = self._spec(
            "simulate", label, params, keys, dictionary, targets=(method.target,), **own
        )
        block = max(needs.batch(config, size) // config.samples.realisations, 1)
        return [
            self._jobs.add(
                spec.job(
                    needs.simulate(config, size, len(drops), method.effort),
                    suffix=Chunks.suffix(drops),
                    drops=[drops.start, drops.stop],
                )
            )
            for drops in self._chunks.cover(
                spec.stem, config.samples.drops, config.samples.drops_per_job, block
            )
        ]

    def surface(self) -> list[Job]:
        """Chunks over every integer N_Γ. Sizes from 2M to 10M leave the ranges as they are."""
        config, antennas = self.config, self.config.array.antennas
        if not config.surface.enabled or all(
            e.name != "level_curve" for e in config.dictionary.designs
        ):
            return []
        largest = max(10 * antennas, *self.sizes)
        last = config.surface.curves_max or largest
        first = antennas if min(self.sizes) >= antennas and last > antennas else 1
        keys = ("seed", "surface.users", "readings.level_curves")
        step = max(_SURFACE_GRIDS_PER_JOB // config.surface.betas, 1)
        jobs = []
        for start in range(first, last + 1, step):
            curves = range(start, min(start + step, last + 1))
            params = {
                "curves": [curves.start, curves.stop],
                "betas": {"largest_size": largest, "count": config.surface.betas},
                "arguments": config.arguments(keys),
            }
            causes = (
                "surface.betas",
                "surface.curves_max",
                "surface.enabled",
                "dictionary.sizes",
                "dictionary.designs",
            )
            spec = self._spec("surface", f"curves{start}", params, (*keys, *causes))
            jobs.append(self._jobs.add(spec.job(needs.surface(config, curves, largest))))
        return jobs

    def coherence(self) -> Job:
        keys = DESIGNS["cui_dai"].settings
        spec = self._spec("coherence", "cui_dai", {"arguments": self.config.arguments(keys)}, keys)
        return self._jobs.add(spec.job(needs.coherence(self.config)))
