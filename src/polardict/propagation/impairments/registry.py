"""The impairments that a config can switch on. A new one is one file and one entry here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


class Key(NamedTuple):
    """A number of the config's ``channel`` section, and a keyword of `draw_channels`."""

    default: float
    least: float
    most: float
    meaning: str


@dataclass(frozen=True)
class Impairment:
    # function(drop, scene, rng, **keys) -> Drop
    target: str
    keys: dict[str, Key]
    # For the report, with keys in braces. It is off while those are at their defaults.
    words: str
    # What estimators can then no longer rely on; see `needs` in their registry.
    voids: tuple[str, ...] = ("one path", "true paths")


_HOME = "polardict.propagation.impairments"

# They are applied in this order.
IMPAIRMENTS = {
    "visibility": Impairment(
        f"{_HOME}.visibility:apply",
        {
            "visible_share": Key(1, 0.01, 1, "Least share of the array that a path reaches"),
            "visibility_edge_share": Key(0, 0, 1, "Share of the array over which it fades out"),
        },
        "paths that each reach at least {visible_share:.0%} of the array",
    ),
    "diffuse": Impairment(
        f"{_HOME}.diffuse:apply",
        {
            "diffuse_share": Key(0, 0, 1, "Share of the power in dense multipath"),
            "diffuse_delay_ns": Key(15, 0, 1e5, "Its mean excess delay, in nanoseconds"),
        },
        "{diffuse_share:.0%} of the power diffuse",
    ),
    "antenna_errors": Impairment(
        f"{_HOME}.antenna_errors:apply",
        {
            "gain_error_db": Key(0, 0, 20, "Deviation of each antenna's gain, in dB"),
            "phase_error_deg": Key(0, 0, 360, "Deviation of each antenna's phase, in degrees"),
        },
        "antenna errors of {gain_error_db:g} dB and {phase_error_deg:g}°",
        voids=("one path",),
    ),
}


def switched_on(channel: Mapping[str, Any]) -> list[Impairment]:
    """By the values of the ``channel`` section."""
    return [
        impairment
        for impairment in IMPAIRMENTS.values()
        if any(
            channel.get(name, key.default) != key.default
            for name, key in impairment.keys.items()
            if f"{{{name}:" in impairment.words
        )
    ]
