"""One scenario and link: one point of a sweep, and what all of its jobs share."""

import tomllib
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from polardict.base.files import require_file
from polardict.base.locations import PACKAGE
from polardict.config.entries import EstimatorEntry
from polardict.config.models import Config
from polardict.config.values import atoms_of
from polardict.pipeline.fingerprints import content_digest, digest, plugin_files
from polardict.pipeline.jobs import Job, Jobs, Needs, Spec
from polardict.pipeline.scenes import scene_keys, scene_params

_MOST_DATA_BYTES = 2 << 30


@cache
def published() -> dict[str, Any]:
    return tomllib.loads((PACKAGE / "published.toml").read_text(encoding="utf-8"))


def own_code(entry: EstimatorEntry) -> tuple[str, dict[str, Any]]:
    """The name of a user's function, and the `Spec` fields that track it and its data."""
    assert entry.function is not None
    for path in entry.depends_on:
        require_file(Path(path), _MOST_DATA_BYTES)
    files = (*plugin_files(entry.function), *map(Path, entry.depends_on))
    return entry.function.rpartition(":")[2], {
        "files": files,
        "paths": {"function": entry.function},
    }


class Point:
    def __init__(self, config: Config, jobs: Jobs) -> None:
        self.config, self.jobs = config, jobs
        self.warnings: list[str] = []
        self.scene = scene_params(config)
        self.sizes = self.resolved(config.dictionary.sizes)
        file = config.region.positions_file
        self.site = self._site(Path(file)) if file else None

    @property
    def _scenario(self) -> str:
        return f"M{self.config.array.antennas}-{digest(self.scene, 10)}"

    def _site(self, path: Path) -> Job:
        from polardict.exchange.sites import read_positions
        from polardict.model.array import LinearArray

        _, notes = read_positions(path, LinearArray(**self.scene["array"]))
        self.warnings += [f"{path}: {note}" for note in notes]
        self.scene["site"] = digest([content_digest(path), self.config.seed])
        params = {"array": self.scene["array"], "seed": self.config.seed}
        keys = ("seed", *scene_keys(self.config))
        spec = Spec(
            "site",
            self._scenario,
            "positions",
            params,
            keys,
            files=(path,),
            paths={"file": str(path)},
        )
        return self.jobs.add(spec.job(Needs(500 + path.stat().st_size // 20_000)))

    def resolved(self, labels: list[str]) -> dict[int, str]:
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

    def spec(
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
