"""The designs that a config can name. A new design is one file and one line here."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from polardict.base.errors import InputError, require_choice
from polardict.base.targets import own_settings, resolve

if TYPE_CHECKING:
    from polardict.designs.dictionary import Dictionary
    from polardict.model.scenario import Scenario


@dataclass(frozen=True)
class Design:
    label: str
    # function(scene, size, **settings) -> Dictionary
    target: str
    # The config keys that it depends on. Each arrives under its last name.
    settings: tuple[str, ...] = ()
    searches: bool = False
    # "line": a uniform line of antennas.
    needs: tuple[str, ...] = ()


_SEARCH = ("seed", "samples.design_users")
_BASELINE = ("readings.baseline_angles", "readings.baseline_atoms")
_POLAR = ("dictionary.polar_beta", "dictionary.polar_range_min_m", "dictionary.polar_range_max_m")
_LINE = ("line",)

DESIGNS = {
    "cui_dai": Design("Cui–Dai", "polardict.designs.cui_dai:design", _BASELINE, needs=_LINE),
    "level_curve": Design(
        "Level curves",
        "polardict.designs.level_curve_search:design",
        (*_SEARCH, "readings.level_curves"),
        searches=True,
        needs=_LINE,
    ),
    "optimised": Design("Optimised", "polardict.designs.optimised:design", _SEARCH, searches=True),
    "far_field": Design("Far field", "polardict.designs.far_field:design"),
    "lattice": Design("Lattice", "polardict.designs.lattice:design", _SEARCH, searches=True),
    "polar_domain": Design(
        "Polar domain", "polardict.designs.polar_domain:design", _POLAR, needs=_LINE
    ),
}
ON_ANY_ARRAY = [name for name, entry in DESIGNS.items() if "line" not in entry.needs]


def design(scene: "Scenario", name: str, size: int, **settings: object) -> "Dictionary":
    """By a built-in design. `settings` are config keys by their last names."""
    require_choice("name", name, tuple(DESIGNS))
    if "line" in DESIGNS[name].needs and scene.array.line is None:
        raise InputError(
            f"{name} needs a uniform line of antennas on the y axis; "
            f"for this array there are {', '.join(ON_ANY_ARRAY)}"
        )
    target = DESIGNS[name].target
    made: Dictionary = resolve(target)(scene, size, **own_settings(target, settings, DESIGNS))
    return made
