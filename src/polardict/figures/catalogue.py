"""Which figures a config gives. Names only, so that planning a run imports no Matplotlib."""

from dataclasses import dataclass, field
from typing import Any

from polardict.config.models import Config
from polardict.pipeline.fingerprints import digest
from polardict.pipeline.layout import slug

# Each group is one module of this package, and one job.
GROUPS = ("geometry", "designs", "link", "sweeps")
FORMATS = ("pdf", "png")


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    group: str
    # The function that draws it, and the name of its caption under workflow/report.
    kind: str
    tables: tuple[str, ...]
    category: str = "Beyond the paper"
    arguments: dict[str, Any] = field(default_factory=dict)


def _tag(name: str) -> str:
    """Part of a file name that two different names never share, even where case is ignored."""
    return name if slug(name).lower() == name else f"{slug(name)}_{digest(name, 4)}"


def _papers(config: Config, designs: list[str], sizes: list[str]) -> list[Entry]:
    def entry(
        number: int, tail: str, title: str, group: str, kind: str, *tables: str, **arguments: Any
    ) -> Entry:
        return Entry(
            f"fig{number}_{tail}",
            f"Figure {number}. {title}",
            group,
            kind,
            tables,
            "The paper's figures",
            arguments,
        )

    entries = [
        entry(
            1,
            "coherence",
            "Coherence and size of the baseline",
            "geometry",
            "coherence",
            "coherence",
        ),
        entry(
            2, "level_curves", "Level curves", "geometry", "level_curves", "level_curves", "outline"
        ),
        entry(3, "example_grid", "How a grid is built", "geometry", "example_grid", "example_grid"),
    ]
    if "level_curve" in designs and config.surface.enabled:
        entries.append(
            entry(
                4,
                "surface",
                "The design surface",
                "designs",
                "surface",
                "surface",
                "contours",
                "flatness",
            )
        )
    for number, design, title in (
        (5, "cui_dai", "Baseline grids"),
        (6, "level_curve", "Level-curve grids"),
    ):
        if design in designs:
            entries.append(
                entry(
                    number,
                    f"{design}_grids",
                    title,
                    "geometry",
                    "grids",
                    "grids",
                    "designs",
                    design=design,
                )
            )
    for number, kind, title in ((7, "nmse", "NMSE"), (8, "se", "Sum SE")):
        entries += [
            entry(
                number,
                f"{kind}_{size.replace('.', 'p')}",
                f"{title} against power, size {size}",
                "link",
                kind,
                kind,
                "gains",
                size_label=size,
            )
            for size in sizes
        ]
    return entries


def catalogue(
    config: Config, panels: list[tuple[str, str]], sizes: list[str], gridded: list[str]
) -> list[Entry]:
    """`panels` are the (design, size label) pairs of the run; `gridded` are its further grids."""
    entries = _papers(config, [entry.name for entry in config.dictionary.designs], sizes)
    entries += [
        Entry(
            f"grids_{_tag(name)}",
            f"Grids of {name}",
            "geometry",
            "grids",
            ("grids", "designs"),
            arguments={"design": name},
        )
        for name in gridded
    ]
    if config.dictionary.curve_sizes or len(config.dictionary.designs) > 2:
        entries.append(
            Entry(
                "size_curve",
                "NMSE_opt against size",
                "designs",
                "size_curve",
                ("size_curve", "atoms_needed"),
            )
        )
    if len(config.estimation.estimators) > 1:
        entries += [
            Entry(
                f"estimators_{_tag(design)}_{size.replace('.', 'p')}",
                f"Estimators and limits: {design}, size {size}",
                "link",
                "estimators",
                ("nmse", "se", "cost"),
                arguments={"design": design, "size_label": size},
            )
            for design, size in panels
        ]
    entries += [
        Entry(
            f"sweep_{key.partition('.')[2]}_{size.replace('.', 'p')}",
            f"Sweep of {key}, size {size}",
            "sweeps",
            "sweep",
            ("designs", "nmse", "se"),
            "Sweeps",
            {"key": key, "size_label": size},
        )
        for key in config.sweep
        for size in sizes
    ]
    return entries
