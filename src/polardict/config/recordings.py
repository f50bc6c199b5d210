"""The file of channels that ``channel.model`` names."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from polardict.base.errors import about
from polardict.config.sections import Settings, given_array, sector_of
from polardict.exchange.meanings.channels import ChannelFile, read_channel_file
from polardict.exchange.meanings.recordings import Recording, recording_of
from polardict.model.array import TRUE_SPEED_OF_LIGHT_M_PER_S, Array
from polardict.model.band import Band
from polardict.model.facts import Facts
from polardict.model.regions import Sector


@lru_cache(maxsize=2)
def _read(path: Path, version: tuple[int, int], *options: Any) -> ChannelFile:
    """A command asks for its file many times. `version` tells when it has changed."""
    with about(path):
        return read_channel_file(path, *options)


def opened(settings: Settings, *sizes: int | None) -> ChannelFile:
    """`sizes` are M and S, or None for one that is not known. By default, those of the settings."""
    channel, path = settings["channel"], Path(settings["channel"]["model"])
    version = (path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else (0, 0)
    sizes = sizes or (settings["array"]["antennas"], settings["band"]["subcarriers"])
    return _read(path, version, channel["variable"], channel["axes"], *sizes)


def beside_file(settings: Settings, facts: Facts) -> tuple[Array, Band, Sector]:
    """What the config says, for whatever the file leaves open."""
    keys = dict(settings["array"], antennas=facts.antennas)
    if facts.antennas % keys["rows"] or facts.antennas_m is not None:
        keys["rows"] = 1
    if any(points is not None for points in (facts.users_m, facts.antennas_m, facts.origin_m)):
        keys["speed_of_light_m_per_s"] = (
            keys["speed_of_light_m_per_s"] or TRUE_SPEED_OF_LIGHT_M_PER_S
        )
    return given_array(keys), Band(**settings["band"]), sector_of(settings)


def recording(settings: Settings, check: bool = False) -> Recording:
    """The channels of ``channel.model``. `check` looks for another convention, which takes time."""
    file, channel = opened(settings), settings["channel"]
    convention = (channel.get("conjugate", False), channel.get("element_order", "as_listed"))
    with about(channel["model"]):
        return recording_of(file, *beside_file(settings, file.facts), convention, check)
