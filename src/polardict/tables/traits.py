"""What kind of run a config describes, which decides the tables and figures that mean something."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from polardict.config.objects import scenes_of
from polardict.config.sections import Settings
from polardict.model.regions import SAME_SPOT_M, Site
from polardict.model.scenario import Scenario
from polardict.propagation.impairments.registry import switched_on

_PAPERS_LINK = {
    "band.subcarriers": 1,
    "link.snrs_db": None,
    "link.combiner": "signs",
    "link.noise_at": "antennas",
    "link.adc_bits": None,
}


class Traits(NamedTuple):
    is_line: bool
    # NMSE_opt is a floor of one-atom estimates only for one clean ray, seen alike by the band.
    is_one_ray: bool
    # The paper's model, at any numbers: a line above flat ground, one ray, one frequency.
    is_papers_model: bool


def is_line_over_ground(scene: Scenario) -> bool:
    region = scene.region
    heights_m = (
        region.positions[:, 2] + scene.array.height_m
        if isinstance(region, Site)
        else np.array([region.user_height_min_m, region.user_height_max_m])
    )
    return scene.array.line is not None and bool(np.abs(heights_m).max() <= SAME_SPOT_M)


def traits_of(flat: Mapping[str, Any], settings: Settings) -> Traits:
    """`settings` are those that say where the array and the users are."""
    scene, _ = scenes_of(settings)
    is_split = (
        flat["band.beam_split"] and flat["band.bandwidth_ghz"] and flat["band.subcarriers"] > 1
    )
    is_one_ray = (
        flat["channel.model"] == "line_of_sight"
        and not switched_on({key.removeprefix("channel."): value for key, value in flat.items()})
        and not is_split
    )
    is_papers_link = all(flat[key] == value for key, value in _PAPERS_LINK.items())
    return Traits(
        scene.array.line is not None,
        is_one_ray,
        is_one_ray and is_papers_link and is_line_over_ground(scene),
    )
