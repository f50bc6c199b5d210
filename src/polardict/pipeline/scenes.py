"""The scenario of a config: as plain parameters, and as objects."""

from typing import TYPE_CHECKING, Any

from polardict.config.models import Config

if TYPE_CHECKING:
    from polardict.model.scenario import Scenario

_ARRAY_KEYS = ("array.antennas", "array.spacing_wavelengths", "array.carrier_ghz", "array.height_m")
_SECTOR_KEYS = ("region.rho_min_m", "region.rho_max_m", "region.phi_max_deg")


def scene_keys(config: Config) -> tuple[str, ...]:
    sector = () if config.region.positions_file else (*_SECTOR_KEYS, "readings.users_uniform_in")
    return (*_ARRAY_KEYS, *sector, "region.positions_file")


def scene_params(config: Config) -> dict[str, Any]:
    params = {"array": config.arguments(_ARRAY_KEYS)}
    if not config.region.positions_file:
        params["sector"] = config.arguments(_SECTOR_KEYS) | {
            "uniform_in": config.readings.users_uniform_in
        }
    return params


def scenes_of(config: Config) -> tuple["Scenario", "Scenario"]:
    """The scenario to design in and the one to evaluate in. They differ only for a site."""
    from polardict.model.array import LinearArray
    from polardict.model.regions import Sector
    from polardict.model.scenario import Scenario

    params = scene_params(config)
    array = LinearArray(**params["array"])
    if not config.region.positions_file:
        return (Scenario(array, Sector(**params["sector"])),) * 2
    from polardict.exchange.sites import load_site

    designed, judged = load_site(config.region.positions_file, array, config.seed)
    return Scenario(array, designed), Scenario(array, judged)
