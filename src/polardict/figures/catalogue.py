"""Which figures a config gives. Names only, so that planning a run imports no Matplotlib."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from polardict.base.locations import WORKFLOW
from polardict.base.slugs import distinct_slug
from polardict.config.models import Config
from polardict.designs.registry import DESIGNS
from polardict.estimation.registry import ESTIMATORS
from polardict.tables.names import LEVELS, level_key

FORMATS = ("pdf", "png")
# Each kind of figure: the module that draws it, and the tables that it reads or is shown with.
_KINDS = {
    "coherence": ("geometry", "coherence"),
    "level_curves": ("geometry", "level_curves", "outline"),
    "example_grid": ("geometry", "example_grid", "outline"),
    "grids": ("geometry", "grids", "designs", "outline"),
    "surface": ("designs", "surface", "contours", "flatness", "designs"),
    "size_curve": ("designs", "size_curve", "atoms_needed"),
    "nmse": ("link", "nmse", "gains", "designs"),
    "se": ("link", "se", "gains"),
    "estimators": ("link", "nmse", "se", "cost", "designs"),
    "sweep": ("sweeps", "designs", "nmse", "se"),
}


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    # The function that draws it, and the name of its caption under workflow/report.
    kind: str
    group: str
    tables: tuple[str, ...]
    caption: str
    arguments: dict[str, Any] = field(default_factory=dict)
    category: str = "Beyond the paper"


def _entry(name: str, title: str, kind: str, **arguments: Any) -> Entry:
    group, *tables = _KINDS[kind]
    caption = (WORKFLOW / "workflow" / "report" / f"{kind}.rst").read_text(encoding="utf-8")
    return Entry(name.replace(".", "p"), title, kind, group, tuple(tables), caption, arguments)


def _papers(config: Config, designs: list[str], sizes: list[str]) -> Iterator[Entry]:
    yield _entry("fig1_coherence", "Coherence and size of the baseline", "coherence")
    yield _entry("fig2_level_curves", "Level curves", "level_curves")
    yield _entry("fig3_example_grid", "How a grid is built", "example_grid")
    if "level_curve" in designs and config.surface.enabled:
        yield _entry("fig4_surface", "The design surface", "surface")
    if "cui_dai" in designs:
        yield _entry("fig5_cui_dai_grids", "Baseline grids", "grids", design="cui_dai")
    if "level_curve" in designs:
        yield _entry("fig6_level_curve_grids", "Level-curve grids", "grids", design="level_curve")
    level = LEVELS[level_key(config.flat())].word
    for number, kind, measure in ((7, "nmse", "NMSE"), (8, "se", "Sum SE")):
        for size in sizes:
            title = f"{measure} against {level}, size {size}"
            yield _entry(f"fig{number}_{kind}_{size}", title, kind, size_label=size)


def _further(config: Config, designs: list[str], shown: Sequence[Any]) -> Iterator[Entry]:
    undrawn = {"cui_dai", "level_curve", "far_field"} | {
        d["names"]["design"] for d in shown if d.get("is_matrix")
    }
    for name in designs:
        if name not in undrawn:
            yield _entry(f"grids_{distinct_slug(name)}", f"Grids of {name}", "grids", design=name)
    if config.dictionary.curve_sizes or len(designs) > 2:
        yield _entry("size_curve", "NMSE_opt against size", "size_curve")
    panels = dict.fromkeys((d["names"]["design"], d["names"]["size_label"]) for d in shown)
    for design, size in panels if len(config.estimation.estimators) > 1 else ():
        name = f"estimators_{distinct_slug(design)}_{size}"
        title = f"Estimators and limits: {design}, size {size}"
        yield _entry(name, title, "estimators", design=design, size_label=size)


def catalogue(config: Config, sizes: list[str], shown: Sequence[Any]) -> list[Entry]:
    """`sizes` are the labels of the run's sizes, and `shown` holds a record per dictionary."""
    designs = [entry.name for entry in config.dictionary.designs]
    entries = [
        replace(e, title=f"Figure {e.name[3]}. {e.title}", category="The paper's figures")
        for e in _papers(config, designs, sizes)
    ]
    entries += _further(config, designs, shown)
    for key in config.sweep:
        for size in sizes:
            name, title = f"sweep_{key.partition('.')[2]}_{size}", f"Sweep of {key}, size {size}"
            entry = _entry(name, title, "sweep", key=key, size_label=size)
            entries.append(replace(entry, category="Sweeps"))
    return entries


def _styles(registry: Mapping[str, Any], names: list[str]) -> list[dict[str, Any]]:
    order = [*registry, *(name for name in names if name not in registry)]
    return [
        {"name": n, "label": registry[n].label if n in registry else n, "style": order.index(n)}
        for n in names
    ]


def styles(config: Config) -> dict[str, Any]:
    """A label and a style number per method. A built-in one keeps its number in every run."""
    return {
        "designs": _styles(DESIGNS, [entry.name for entry in config.dictionary.designs]),
        "estimators": _styles(ESTIMATORS, [entry.name for entry in config.estimation.estimators]),
    }
